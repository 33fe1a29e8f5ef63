"""Users' names in LaTeX, where they must stay text and can run no command."""

import re

_ESCAPES = {ord(character): "\\" + character for character in "&%$#_{}"}
_ESCAPES |= {ord(character): f"{{{character}}}" for character in "[]*"}  # which a row's \\ would read as its options
_ESCAPES |= dict.fromkeys(range(32), " ")
_SPELT = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_ESCAPES |= {ord(character): f"\\text{name}{{}}" for character, name in _SPELT.items()}

_LETTERS = """
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa varkappa lambda mu nu xi pi varpi
    rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi
    Psi Omega
"""
GREEK = frozenset(_LETTERS.split())
_MARKS = """
    hat widehat bar overline underline tilde widetilde check breve dot ddot vec mathrm mathbf mathit mathcal mathbb
    mathsf mathfrak boldsymbol text textrm operatorname frac sqrt log ln exp ast star prime dagger circ ell infty
    partial nabla cdot times left right
"""
_ALLOWED = GREEK | frozenset(_MARKS.split())


def latex_text(text: str) -> str:
    return text.translate(_ESCAPES)


def latex_symbol(name: str, stated: str | None = None) -> str:
    """For mathematics: the `stated` TeX if it holds only symbols, accents and fonts, or else one made of the name."""
    if stated and _is_plain(stated):
        return stated
    first, _, rest = name.partition("_")
    parts = [f"\\{part}" if part in GREEK else _upright(part) for part in (first, *rest.split("_")) if part]
    return (parts[0] if parts else r"\_") + f"_{{{','.join(parts[1:])}}}" * (len(parts) > 1)


def _upright(part: str) -> str:
    return part if len(part) == 1 and part.isalnum() else rf"\mathrm{{{latex_text(part)}}}"


def _is_plain(tex: str) -> bool:
    bare = re.sub(r"\\[_,;! ]", "", tex)
    depth = 0
    for character in bare:
        if (depth := depth + (character == "{") - (character == "}")) < 0:
            return False
    words = re.findall(r"\\([A-Za-z]*)", bare)
    return depth == 0 and set(words) <= _ALLOWED and not re.search(r"\^\^|[%#&$\x00-\x1f]", bare)
