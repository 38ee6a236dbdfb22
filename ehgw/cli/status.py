"""`ehgw status`: the running site, from the daemon's JSON API."""

import argparse
import json
import sys
from datetime import datetime, timedelta
from http.client import HTTPException
from pathlib import Path
from statistics import median
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

from pydantic import AwareDatetime, BaseModel, ValidationError
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ehgw.errors import EhgwError, InputError
from ehgw.files.config import Http, read_config, split_address

_PATIENCE_S = 10
_MAX_BYTES = 32 * 2**20
_ROWS_ON_A_TERMINAL = 40
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class _Mote(BaseModel):
    id: str
    state: str
    words: str
    troubled: bool
    value: float | None
    std: float | None
    stored_j: float | None
    heard_ago_s: float | None
    since: AwareDatetime | None = None


class _Stranger(BaseModel):
    id: str


class _Dropped(BaseModel):
    reason: str
    count: int


class _Totals(BaseModel):
    slots: int
    skipped_slots: int
    fallbacks: int
    commands: int
    used: int


class _Overview(BaseModel):
    site: str
    unit: str
    time: AwareDatetime
    uptime_s: float
    problems: dict[str, str]
    strategy: str
    channels: int
    slot_s: float
    next_slot_in_s: float
    distortion: float | None
    totals: _Totals
    dropped: list[_Dropped]
    unknown: list[_Stranger]
    motes: list[_Mote]


def configure(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "url", nargs="?", metavar="URL", help=f"the status page's address (default: http://{Http().listen})"
    )
    where.add_argument("--config", type=Path, metavar="FILE", help="take the address from this configuration")
    parser.add_argument("--json", action="store_true", help="print the answer of /api/status")
    parser.epilog = "Exits with 1 if the gateway does not answer or is not healthy."


def run(args: argparse.Namespace) -> int:
    url = _configured_url(args.config) if args.config else _checked_url(args.url or Http().listen)
    answer = _fetch(url)
    try:
        overview = _Overview.model_validate_json(answer)
    except ValidationError:
        raise EhgwError(f"{url}: something answers, but it is no ehgw gateway") from None
    if args.json:
        print(json.dumps(json.loads(answer)))
    else:
        _show(overview)
    return 1 if overview.problems else 0


def _configured_url(path: Path) -> str:
    http = read_config(path).http
    if http is None:
        raise InputError(
            f"{path}: there is no [http] table, so the gateway opens no port to ask; "
            "add a line that says [http], and restart it"
        )
    host, port = split_address(http.listen)
    host = _LOOPBACK.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _checked_url(text: str) -> str:
    if text.endswith(".toml"):
        raise InputError(f"{text}: no URL; for a configuration, say --config {text}")
    try:
        url = urlsplit(text if "://" in text else f"http://{text}")
        if url.scheme in ("http", "https") and url.hostname and url.port != 0:
            return f"{url.scheme}://{url.netloc}{url.path.rstrip('/').removesuffix('/api/status')}"
    except ValueError:
        pass
    raise InputError(f"{text!r:.200}: should be a URL like http://{Http().listen}")


def _fetch(url: str) -> bytes:
    # A proxy for the internet cannot reach a gateway on this machine or its network.
    try:
        with build_opener(ProxyHandler({})).open(f"{url}/api/status", timeout=_PATIENCE_S) as response:
            return bytes(response.read(_MAX_BYTES))
    except HTTPError as error:
        guess = "the gateway may still be starting" if error.code == 503 else "is this an ehgw gateway?"
        raise EhgwError(f"{url}: answers with HTTP status {error.code}; {guess}") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise EhgwError(
            f"{url}: no answer ({_printable(str(getattr(cause, 'strerror', None) or cause))}); "
            "is the gateway running, with [http] in its configuration? See `systemctl status ehgw`"
        ) from None


def _show(overview: _Overview) -> None:
    on_terminal = sys.stdout.isatty()
    console = Console(highlight=False, width=None if on_terminal else 1000)
    motes = sorted(overview.motes, key=lambda mote: not mote.troubled)
    shown = motes[:_ROWS_ON_A_TERMINAL] if on_terminal else motes
    console.print(_table(overview, shown))
    if len(shown) < len(motes):
        console.print(
            f"and {len(motes) - len(shown)} more; a pipe, as into less or grep, gets all", style="dim"
        )
    console.print()  # the summary comes last, where a long table cannot scroll it away
    for line, style in _summary(overview):
        console.print(Text(_printable(line), style))


def _table(overview: _Overview, motes: list[_Mote]) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("Mote", overflow="fold")
    for heading in (f"Reading {overview.unit}".strip(), "Error", "Energy", "Heard"):
        table.add_column(Text(_printable(heading)), justify="right", no_wrap=True)
    table.add_column("State")
    decimals = _decimals(overview.motes)
    for mote in motes:
        colour = "red" if mote.troubled else "green" if mote.state == "transmitting" else ""
        table.add_row(
            Text(_printable(mote.id)),
            *_reading(mote, decimals),
            "-" if mote.stored_j is None else f"{float(f'{mote.stored_j:.3g}'):g} J",
            "never" if mote.heard_ago_s is None else f"{_duration(mote.heard_ago_s)} ago",
            Text(_printable(mote.words + _since(mote.since, overview.time)), colour),
        )
    return table


def _summary(overview: _Overview) -> list[tuple[str, str]]:
    totals, troubled = overview.totals, sum(mote.troubled for mote in overview.motes)
    distortion = "" if overview.distortion is None else f"; distortion {overview.distortion:.3g}"
    lines = [
        f"Plan: {overview.strategy}, {overview.channels} at a time, every {overview.slot_s:g} s; "
        f"next slot in {_duration(overview.next_slot_in_s)}{distortion}",
        f"Up {_duration(overview.uptime_s)}: slots {totals.slots} run, {totals.skipped_slots} skipped, "
        f"{totals.fallbacks} by fallback; {totals.used} of {totals.commands} commands answered",
    ]
    if overview.dropped:
        lines.append("Dropped: " + ", ".join(f"{each.count} {each.reason}" for each in overview.dropped))
    if overview.unknown:
        lines.append("Unknown ids: " + ", ".join(stranger.id for stranger in overview.unknown))
    verdicts = [(problem, "bold red") for problem in overview.problems.values()]
    if troubled:
        verdicts.append((f"{troubled} of {len(overview.motes)} motes in trouble", "bold yellow"))
    verdicts = verdicts or [("all is well", "bold green")]
    return [(line, "") for line in lines] + [(f"{overview.site}: {text}", style) for text, style in verdicts]


def _decimals(motes: list[_Mote]) -> int:
    """Enough for two digits of a typical error."""
    typical = median([mote.std for mote in motes if mote.std] or [1.0])
    return max(1 - int(f"{typical:.1e}".partition("e")[2]), 0)


def _reading(mote: _Mote, decimals: int) -> tuple[str, str]:
    if mote.value is None or mote.std is None:
        return "-", "-"
    if not 10.0**-decimals <= mote.std < 1e9:  # a mote in another unit than the rest
        return f"{mote.value:.6g}", f"± {mote.std:.2g}"
    return f"{mote.value:.{decimals}f}", f"± {mote.std:.{decimals}f}"


def _since(since: datetime | None, now: datetime) -> str:
    if since is None:
        return ""
    return since.astimezone().strftime(
        " since %H:%M" if now - since < timedelta(hours=20) else " since %F %H:%M"
    )


def _duration(span_s: float) -> str:
    for size_s, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if span_s >= 2 * size_s:
            return f"{span_s / size_s:.0f} {unit}"
    return f"{span_s:.0f} s"


def _printable(text: str) -> str:
    """Anyone on the broker can choose an unknown id, and must not get to steer the terminal."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)
