"""`ehgw status`: the running site, from the daemon's JSON API."""

import argparse
import json
import os
import sys
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener

from pydantic import ValidationError

from ehgw.cli.flags.config import find_config
from ehgw.cli.views.status_overview import Overview
from ehgw.cli.views.status_table import show
from ehgw.errors import EhgwError, InputError
from ehgw.files.config import Http, read_config, split_address
from ehgw.service.words.text import printable

_ROWS_ON_A_TERMINAL = 40
_PATIENCE_S = 30
_MAX_BYTES = 128 * 2**20
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "where",
        nargs="?",
        metavar="URL",
        help=f"the status page's address, or a configuration (default: the usual one's, or {Http().listen})",
    )
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="take the address from this configuration"
    )
    parser.add_argument(
        "--search", default="", metavar="TEXT", help="only the motes with this in name or state"
    )
    parser.add_argument("--json", action="store_true", help="print the answer of /api/status")
    parser.epilog = "Exits with 1 if the gateway does not answer or is not healthy."


def run(args: argparse.Namespace) -> int:
    url, query = _url(args), {"search": args.search}
    if not args.json:
        query |= {"sort": "trouble"} | ({"limit": _ROWS_ON_A_TERMINAL} if sys.stdout.isatty() else {})
    answer = _fetch(url, urlencode(query, errors="replace"))
    try:
        overview = Overview.model_validate_json(answer)
    except ValidationError:
        if answer.startswith(b'{"format":1,"version":'):
            raise EhgwError(
                f"{url}: the gateway there is of another release; restart it after an upgrade"
            ) from None
        raise EhgwError(f"{url}: something answers, but it is no ehgw gateway") from None
    if args.json:
        print(json.dumps(json.loads(answer)))
    else:
        show(overview)
    return 0 if overview.healthy else 1


def _url(args: argparse.Namespace) -> str:
    if args.where and args.config:
        raise InputError("name a URL or a --config, and not both")
    if args.where and not os.path.exists(args.where):  # noqa: PTH110 - never raises
        return _checked_url(args.where)
    named = args.config or (args.where and Path(args.where))
    try:
        path = find_config(argparse.Namespace(config=named))
        return _configured_url(path) if path else _checked_url(Http().listen)
    except InputError:
        if named:
            raise
        return _checked_url(Http().listen)  # the usual file may be closed to this user, or being edited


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
        raise InputError(f"{text}: no such file, and no URL")
    try:
        url = urlsplit(text if "://" in text else f"http://{text}")
        if url.scheme in ("http", "https") and url.hostname and url.port != 0:
            return f"{url.scheme}://{url.netloc}{url.path.rstrip('/').removesuffix('/api/status')}"
    except ValueError:
        pass
    raise InputError(f"{text!r:.200}: should be a URL like http://{Http().listen}")


def _fetch(url: str, query: str) -> bytes:
    # A proxy for the internet cannot reach a gateway on this machine or its network.
    try:
        with build_opener(ProxyHandler({})).open(
            f"{url}/api/status?{query}", timeout=_PATIENCE_S
        ) as response:
            return bytes(response.read(_MAX_BYTES))
    except HTTPError as error:
        guess = "the gateway may still be starting" if error.code == 503 else "is this an ehgw gateway?"
        raise EhgwError(f"{url}: answers with HTTP status {error.code}; {guess}") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise EhgwError(
            f"{url}: no answer ({printable(str(getattr(cause, 'strerror', None) or cause))}); "
            "is the gateway running, with [http] in its configuration? See `systemctl status ehgw`"
        ) from None
