"""The MkDocs hook that typesets GitHub's math as MathML, which needs no script or network."""

import re
from typing import Any

from latex2mathml.converter import convert

BLOCK = re.compile(r"^```math\n(.*?)\n```$", re.DOTALL | re.MULTILINE)
INLINE = re.compile(r"\$`(.+?)`\$")


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = BLOCK.sub(lambda math: f"<p>{convert(math[1], display='block')}</p>", markdown)
    return INLINE.sub(lambda math: convert(math[1]), markdown)
