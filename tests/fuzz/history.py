"""Fuzzes the history reader: `python -m tests.fuzz.history -max_total_time=180`."""

import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ehgw"]):
    from ehgw.files.history.grid import placing
    from tests.files.history.fuzzing import SEEDS, check


_CELLS = (
    b"|0|-1|1e29|1e-320|1e308|nan|-999|85|1,234|\xc2\xb2|\xd9\xa3|99999999999999999|253000000000|-61000000000"
    b'|0001-01-01|9999-12-31T23:59-23:59|29/02/23|1.1.70|24:00|time|slot|mote|value|state|year|type|#|"|\n|\f'
    b'|{|}|[]|{}|null|true|"\\ud800"|[[1700000000,1]]|1 kW|CEST|UTC+14|hour|doy|timezone|unit|id|topic'
).split(b"|")


def mutate(data, max_size, seed):
    """Half the time swaps a whole cell or line, since changed bytes seldom get past the layout."""
    chance = random.Random(seed)
    if chance.random() < 0.5:
        return atheris.Mutate(data, max_size)
    parts = re.split(chance.choice([rb"([,;|\t\n])", rb"([,:= \n])", rb"(?<=\n)"]), data[1:])
    parts[chance.randrange(len(parts))] = chance.choice(chance.choice([_CELLS, parts])) * chance.choice(
        [1, 1, 3]
    )
    return (data[:1] + b"".join(parts))[:max_size]


def main():
    warnings.simplefilter("error")
    placing.MAX_GRID_CELLS = placing.MAX_STRAY_CELLS = 20_000  # or the time goes on filling huge grids
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(SEEDS):
            (corpus / str(number)).write_bytes(seed)
        flags = ["-max_len=300", "-timeout=20", f"-artifact_prefix={tempfile.gettempdir()}/history-"]
        words = [sys.argv[0], *flags, *sys.argv[1:], str(corpus)]
        atheris.Setup(words, lambda data: check(data, Path(scratch)), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
