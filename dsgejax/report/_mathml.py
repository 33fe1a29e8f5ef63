"""LaTeX as MathML, which a browser sets with no script and no network."""

import html
import re
from functools import lru_cache
from xml.etree import ElementTree

from markupsafe import Markup

from ..core import formulas

# The converter reads no text commands, so what `latex_text` escaped is put back as characters.
_TEXT = re.compile(r"\\text(?:rm)?\{((?:\\.|[^{}\\]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}")
_SPELT = {"backslash": "\\", "asciitilde": "~", "asciicircum": "^", "less": "<", "greater": ">", "bar": "|"}
_PRIVATE = 0xF0000  # characters of private use stand for those texts while the converter runs
_ATTRIBUTES = {"mathvariant", "stretchy", "fence", "form", "width", "accent", "columnalign", "movablelimits"}


@lru_cache(maxsize=4096)
def as_mathml(tex: str, display: bool = False) -> Markup:
    """One `<math>` element. Whatever the LaTeX holds stays text."""
    from latex2mathml.converter import convert_to_element  # its tables take a tenth of a second to load

    texts: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        texts.append(_as_written(found[1]))
        return rf"\text{{{chr(_PRIVATE + len(texts) - 1)}}}"

    upright = re.sub(r"\\mathrm\{(\w+)\}", r"\\text{\1}", tex)
    try:
        root = convert_to_element(_TEXT.sub(set_aside, upright))
    except Exception:  # the converter's errors share no base class
        return Markup("<code>{}</code>").format(tex)
    restored = {_PRIVATE + place: text.replace(" ", "\N{NO-BREAK SPACE}") for place, text in enumerate(texts)}
    for element in root.iter():
        # The converter writes characters as entities, and its own serialiser unescapes users' text with them.
        element.text = html.unescape(element.text or "").translate(restored)
        element.attrib = {key: value for key, value in element.attrib.items() if key in _ATTRIBUTES}
        if element.tag == "mtext":  # which counts as a space, and leaves the sign before it without its own
            element.tag, element.attrib = "mi", {"mathvariant": "normal"}
        if element.tag == "mo" and element.text in tuple("()[]") and "fence" not in element.attrib:
            element.set("stretchy", "false")
    root.attrib = {"displaystyle": "true"} if display else {}
    return Markup(ElementTree.tostring(root, encoding="unicode", method="html"))


def _as_written(escaped: str) -> str:
    def plain(found: re.Match[str]) -> str:
        if found["math"] is not None:
            return "".join(ElementTree.fromstring(as_mathml(found["math"])).itertext())
        return _SPELT.get(found["word"], "") if found["word"] else found["sign"] or found["bracket"]

    forms = r"\\ensuremath\{(?P<math>(?:[^{}]|\{[^{}]*\})*)\}|\\text(?P<word>[a-z]+)\{\}|\\(?P<sign>\W|_)"
    return re.sub(forms + r"|\{(?P<bracket>[][*])\}", plain, escaped)


def as_wrapping_mathml(tex: str) -> Markup:
    """An element a term, since browsers break no line within one."""
    first, *others = formulas.pieces(tex)
    # The empty group makes the sign a binary one, with its spaces.
    return Markup("<wbr>").join(as_mathml(piece, True) for piece in (first, *(f"{{}} {other}" for other in others)))
