"""Results as JUnit XML, which CI servers show as tests."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from ehgw.files.text import replacing

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Check:
    """One rule's result. It passed unless a reason is given for a failure or a skip."""

    name: str
    failure: str | None
    skipped: str | None = None


def write_junit(path: Path, suite: str, checks: Sequence[Check]) -> None:
    root = ElementTree.Element("testsuites")
    cases = _add(root, "testsuite", name=suite, tests=str(len(checks)), errors="0")
    for check in checks:
        case = _add(cases, "testcase", classname=suite, name=check.name)
        if check.failure is not None:
            _add(case, "failure", message=check.failure)
        elif check.skipped is not None:
            _add(case, "skipped", message=check.skipped)
    cases.set("failures", str(len(cases.findall("*/failure"))))
    cases.set("skipped", str(len(cases.findall("*/skipped"))))
    ElementTree.indent(root)
    with replacing(path) as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n')


def _add(parent: ElementTree.Element, tag: str, **texts: str) -> ElementTree.Element:
    """A message may quote a board's bytes, and XML cannot hold control characters even when escaped."""
    return ElementTree.SubElement(
        parent, tag, {key: _NOT_XML.sub("\ufffd", text) for key, text in texts.items()}
    )
