"""Fuzzes the history reader: `python -m tests.fuzz.history -max_total_time=180`."""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ehgw"]):
    from ehgw.files.history import grid
    from tests.history.fuzzing import SEEDS, check


def main():
    warnings.simplefilter("error")
    grid.MAX_GRID_CELLS = grid.MAX_STRAY_CELLS = 20_000  # or the time goes on filling huge grids
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(SEEDS):
            (corpus / str(number)).write_bytes(seed)
        flags = ["-max_len=1024", "-timeout=20", f"-artifact_prefix={tempfile.gettempdir()}/history-"]
        atheris.Setup(
            [sys.argv[0], *flags, *sys.argv[1:], str(corpus)], lambda data: check(data, Path(scratch))
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
