"""Puts a backup in place. All of it is unpacked and checked first, and what it replaces is kept."""

import json
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ehgw.errors import EhgwError, InputError
from ehgw.files.config import load_config, state_dir
from ehgw.service.backup.archive import CONFIG_FOLDER, CONFIG_NAME, FORMAT, MANIFEST, REFITS, STATE, Manifest
from ehgw.service.broker import mqtt
from ehgw.service.refit import record
from ehgw.service.state.damage import move_database, unused_name
from ehgw.service.state.database import FILE_NAME, NewerStateError, open_to_write
from ehgw.service.state.history import read_latest
from ehgw.service.system.lock import sole_gateway

_MAX_MANIFEST_BYTES = 2**20
_MAX_CONFIG_BYTES = 512 * 2**20
"""The configuration and its models together."""


class Restored(NamedTuple):
    manifest: Manifest
    state_dir: Path
    kept: list[Path]
    """What stood in the way, under its new names."""


def restore(backup: Path, config_path: Path, folder: Path | None, *, force: bool) -> Restored:
    """The state goes to `folder`, or else to where the restored configuration has it."""
    with ExitStack() as stack:
        archive = stack.enter_context(_opened(backup))
        manifest, staged = _manifest(archive), _scratch(stack, config_path.parent)
        names = _unpack_config(archive, manifest, staged)
        config = load_config(staged / CONFIG_NAME).config
        folder = folder or state_dir(config_path, config)
        try:
            stack.enter_context(sole_gateway(folder, config.site, mqtt.address(config.mqtt)))
        except EhgwError as error:
            raise EhgwError(f"{error}; stop it first, as with `systemctl stop ehgw`") from None
        if not force and _has_history(folder):
            raise InputError(
                f"{folder}: holds a site's history; with --force, that is kept under another name"
            )
        database = _unpack_state(archive, _scratch(stack, folder))

        targets = {name: config_path if name == CONFIG_NAME else config_path.parent / name for name in names}
        kept = [_install(staged / name, target) for name, target in targets.items()]
        kept.append(_install_database(database, folder / FILE_NAME))
        kept.append(_install(database.with_name(record.FILE_NAME), folder / record.FILE_NAME))
    return Restored(manifest, folder, [each for each in kept if each])


@contextmanager
def _opened(backup: Path) -> Iterator[zipfile.ZipFile]:
    try:
        file = backup.open("rb")
    except OSError as error:
        raise InputError(f"{backup}: cannot be read: {error.strerror}") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, LookupError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{backup}: is damaged, or no backup of ehgw ({cause}); nothing was changed"
        ) from None


def _manifest(archive: zipfile.ZipFile) -> Manifest:
    with archive.open(MANIFEST) as file:
        found = json.loads(file.read(_MAX_MANIFEST_BYTES))
    if isinstance(found, dict) and found.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{archive.filename}: backup format {found['format']!r:.20}, "
            f"and this ehgw reads {FORMAT}: upgrade it"
        )
    return Manifest.model_validate(found)


def _scratch(stack: ExitStack, folder: Path) -> Path:
    """On the same file system, so that putting a file in place is one rename."""
    folder.mkdir(parents=True, exist_ok=True)
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".ehgw-restore-", dir=folder)))


def _unpack_config(archive: zipfile.ZipFile, manifest: Manifest, staged: Path) -> list[str]:
    members = {
        each.filename.removeprefix(CONFIG_FOLDER): each
        for each in archive.infolist()
        if each.filename.startswith(CONFIG_FOLDER) and not each.is_dir()
    }
    if CONFIG_NAME not in members:
        raise ValueError("it holds no configuration")
    if sum(each.file_size for each in members.values()) > _MAX_CONFIG_BYTES:
        raise ValueError(f"its configuration and models are over {_MAX_CONFIG_BYTES >> 20} MiB")
    for name, member in members.items():
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
            raise ValueError(f"{name!r:.80} leads out of the configuration's folder")
        _extract(archive, member, staged / name, 0o600 if name in manifest.secrets else 0o644)
    return list(members)


def _unpack_state(archive: zipfile.ZipFile, scratch: Path) -> Path:
    member, path = archive.getinfo(STATE), scratch / FILE_NAME
    if member.file_size > (free := shutil.disk_usage(scratch).free):
        raise EhgwError(
            f"{scratch.parent}: the state needs {member.file_size >> 20} MiB, and {free >> 20} are free"
        )
    _extract(archive, member, path, 0o644)
    if REFITS in archive.namelist():
        _extract(archive, archive.getinfo(REFITS), scratch / record.FILE_NAME, 0o644)
    try:
        with closing(open_to_write(path)) as database, database:
            # The old machine may have gone on after the backup, and spent the motes' energy.
            database.execute("UPDATE run SET stopped_cleanly = 0")
    except NewerStateError:
        raise InputError(
            f"{archive.filename}: its state was written by a newer ehgw; upgrade this one"
        ) from None
    except sqlite3.Error as error:
        raise EhgwError(f"{archive.filename}: its state cannot be put in {scratch.parent}: {error}") from None
    return path


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path, mode: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(member) as source, path.open("wb") as target:
        path.chmod(mode)
        shutil.copyfileobj(source, target)
        target.flush()
        os.fsync(target.fileno())


def _has_history(folder: Path) -> bool:
    """A fresh installation may have run already, with no motes."""
    try:
        return any(record.motes for record in read_latest(folder, 1))
    except EhgwError:
        return (folder / FILE_NAME).exists()


def _install(source: Path, target: Path) -> Path | None:
    """Make the target as the source is, also if that is absent. Returns the new name of one that differed."""
    kept = None
    if target.exists() and not (source.exists() and target.read_bytes() == source.read_bytes()):
        kept = target.rename(unused_name(target, "replaced"))
    if source.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
    return kept


def _install_database(source: Path, target: Path) -> Path | None:
    kept = unused_name(target, "replaced")
    move_database(target, kept)  # also a log that has lost its database, which would be taken for ours
    with suppress(PermissionError):  # root restores, and the service's user runs it
        os.chown(source, target.parent.stat().st_uid, target.parent.stat().st_gid)
    source.replace(target)
    return kept if kept.exists() else None
