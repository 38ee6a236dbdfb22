"""`refit.json` in the state folder: the models that a site took up, and when it last tried."""

import zlib
from pathlib import Path
from typing import Literal

from ehgw.errors import InputError
from ehgw.files.document import Schema, read_json
from ehgw.files.model import parse_model
from ehgw.files.text import replacing
from ehgw.gateway.site import UNNAMED, Site
from ehgw.model.source import SourceModel
from ehgw.service.system.logs import log

FILE_NAME = "refit.json"


class Adoption(Schema):
    """A model that was taken up. Errors are RMSEs of forecasts of held-out readings, in their unit."""

    unix_s: float
    rmse: float
    old_rmse: float
    readings: int
    model: str
    """The text of a model file."""


class QuantityRefits(Schema):
    basis: int
    """Which configured model this is about. An owner who configures another one means it."""
    tried_slot: int
    adoption: Adoption | None = None


class _RefitFile(Schema):
    format: Literal[1]
    quantities: dict[str, QuantityRefits]


def basis_of(configured: SourceModel) -> int:
    """A checksum of what a model knows, whatever its motes' order, and whichever unknown ones it has."""
    columns = zip(configured.motes, configured.mean.tolist(), configured.known, strict=True)
    return zlib.crc32(repr(sorted((mote, mean) for mote, mean, known in columns if known)).encode())


def read_refits(folder: Path) -> dict[str, QuantityRefits]:
    """By quantity. A file that cannot be used counts as none, since the history gives the models again."""
    if not (path := folder / FILE_NAME).exists():
        return {}
    try:
        refits = read_json(path, _RefitFile).quantities
        adopted_models(refits)
    except InputError as error:
        log.warning("cannot use the refitted models; they will be fitted again", cause=str(error))
        return {}
    return refits


def write_refits(folder: Path, refits: dict[str, QuantityRefits]) -> None:
    with replacing(folder / FILE_NAME) as file:
        file.write(_RefitFile(format=1, quantities=refits).model_dump_json())


def still_valid(refits: dict[str, QuantityRefits], site: Site) -> dict[str, QuantityRefits]:
    """Those for this site's quantities and configured models. The paper's model is never refitted."""
    if UNNAMED in refits and UNNAMED not in site.quantity_index:  # it has since named its quantities
        refits = {site.quantities[0].name: refits[UNNAMED]}
    return {
        each.name: refits[each.name]
        for each in site.quantities
        if each.model.dynamics and each.name in refits and refits[each.name].basis == basis_of(each.model)
    }


def adopted_models(refits: dict[str, QuantityRefits]) -> dict[str, SourceModel]:
    return {name: parse_model(each.adoption.model, name) for name, each in refits.items() if each.adoption}
