"""The commands that a page of the manual shows."""

import re

from tests.needs import ROOT


def shell_blocks(page, heading):
    """The text of each `sh` block under the heading that begins with these words."""
    text = (ROOT / page).read_text()
    section = re.search(rf"(?ms)^#+ {re.escape(heading)}[^\n]*\n(.*?)(?=^##+ |\Z)", text)
    blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", section[1])
    assert blocks, f"{page} shows no command under {heading}"
    return blocks
