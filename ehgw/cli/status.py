"""`ehgw status`: the running site, from the daemon's JSON API."""

import argparse
import json
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

from pydantic import ValidationError

from ehgw.cli.views.status_overview import Overview
from ehgw.cli.views.status_table import printable, show
from ehgw.errors import EhgwError, InputError
from ehgw.files.config import Http, read_config, split_address

_PATIENCE_S = 10
_MAX_BYTES = 32 * 2**20
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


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
        overview = Overview.model_validate_json(answer)
    except ValidationError:
        raise EhgwError(f"{url}: something answers, but it is no ehgw gateway") from None
    if args.json:
        print(json.dumps(json.loads(answer)))
    else:
        show(overview)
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
            f"{url}: no answer ({printable(str(getattr(cause, 'strerror', None) or cause))}); "
            "is the gateway running, with [http] in its configuration? See `systemctl status ehgw`"
        ) from None
