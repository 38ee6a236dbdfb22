"""Writes a backup, also of a running site."""

import os
import tempfile
import time
import zipfile
from contextlib import suppress
from pathlib import Path

from ehgw import __version__
from ehgw.errors import InputError
from ehgw.files.config import Config
from ehgw.gateway.estimate import iso_time
from ehgw.service.backup.archive import CONFIG_FOLDER, FORMAT, MANIFEST, REFITS, STATE, Manifest
from ehgw.service.backup.files import gather
from ehgw.service.refit import record
from ehgw.service.state.history import opened


def write_backup(
    path: Path, config: Config, state_dir: Path, output: Path, *, with_secrets: bool
) -> Manifest:
    """The output is whole or absent, and only its owner may read it."""
    if os.path.lexists(output) and not (output.is_file() and zipfile.is_zipfile(output)):
        raise InputError(f"{output}: exists and is no backup, so it is left as it is; choose another name")
    if not output.parent.is_dir():
        raise InputError(f"{output}: the folder {output.parent} does not exist")
    files = gather(path, config, with_secrets=with_secrets)
    manifest = Manifest(
        format=FORMAT,
        version=__version__,
        site=config.site,
        time=iso_time(time.time()),
        secrets=files.secrets,
        left_out=files.left_out,
    )
    with tempfile.TemporaryDirectory(prefix=".ehgw-backup-", dir=output.parent) as scratch:
        copy, draft = Path(scratch, "ehgw.db"), Path(scratch, "draft.zip")
        with opened(state_dir, failure=f"cannot be copied to {output.parent}") as database:
            # One snapshot. SQLite's `.backup` starts again at every write, and may never end on an SD card.
            database.execute("VACUUM INTO ?", (str(copy.absolute()),))
        draft.touch(0o600)
        with draft.open("wb") as file:
            with zipfile.ZipFile(
                file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
            ) as archive:
                archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
                for name, content in files.contents.items():
                    archive.writestr(CONFIG_FOLDER + name, content)
                archive.write(copy, STATE)
                with suppress(FileNotFoundError):
                    archive.writestr(REFITS, (state_dir / record.FILE_NAME).read_bytes())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(output)
    return manifest
