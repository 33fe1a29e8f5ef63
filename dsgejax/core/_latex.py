"""Users' names in LaTeX, where they must stay text and can run no command."""

import re
import unicodedata

_LETTERS = """
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa varkappa lambda mu nu xi pi varpi
    rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi
    Psi Omega
"""
GREEK = frozenset(_LETTERS.split())
_WITH_ARGUMENT = """
    hat widehat bar overline underline tilde widetilde check breve dot ddot vec mathrm mathbf mathit mathcal mathbb
    mathsf mathfrak boldsymbol text textrm operatorname frac sqrt
"""
_MARKS = "log ln exp ast star prime dagger circ ell infty partial nabla cdot times left right"
_ALLOWED = GREEK | frozenset(f"{_WITH_ARGUMENT} {_MARKS}".split())
_LACKS_ARGUMENT = re.compile(rf"(?:[_^]|\\(?:{'|'.join(_WITH_ARGUMENT.split())}))\s*(?:$|[}}_^])")


def _signs() -> dict[str, str]:
    """The mathematics for characters that pdfLaTeX does not read."""
    signs = {}
    for name in GREEK - {name for name in GREEK if name.startswith("var")}:
        case = "CAPITAL" if name[0].isupper() else "SMALL"
        signs[unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")] = f"\\{name}"
    like_latin = "Alpha:A Beta:B Epsilon:E Zeta:Z Eta:H Iota:I Kappa:K Mu:M Nu:N Omicron:O Rho:P Tau:T Chi:X"
    for name, letter in (pair.split(":") for pair in like_latin.split()):
        signs[unicodedata.lookup(f"GREEK CAPITAL LETTER {name}")] = rf"\mathrm{{{letter}}}"
    others = r"""
        \u03b5:\varepsilon \u03f5:\epsilon \u03c6:\varphi \u03d5:\phi \u03d1:\vartheta \u03d6:\varpi \u03f1:\varrho
        \u03c2:\varsigma \u03bf:o \u00b5:\mu \u2206:\Delta \u2212:- \u2264:\leq \u2265:\geq \u2260:\neq \u2248:\approx
        \u221e:\infty \u2202:\partial \u2211:\Sigma \u2032:{}^\prime \u2217:\ast \u2113:\ell \u2208:\in
    """
    signs |= {chr(int(pair[2:6], 16)): pair[7:] for pair in others.split()}
    for character in map(chr, (*range(0x2070, 0x209D), 0xB2, 0xB3, 0xB9)):
        kind, _, code = unicodedata.decomposition(character).partition(" ")
        if code and (plain := chr(int(code, 16)).replace("\N{MINUS SIGN}", "-")).isascii():
            signs[character] = f"{{}}{'_' if kind == '<sub>' else '^'}{{{plain}}}"
    return signs


_SIGNS = _signs()
_ESCAPES = {ord(character): "\\" + character for character in "&%$#_{}"}
_ESCAPES |= {ord(character): f"{{{character}}}" for character in "[]*"}  # which a row's \\ would read as its options
_ESCAPES |= dict.fromkeys((*range(32), *range(0x7F, 0xA0)), " ")
_SPELT = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_ESCAPES |= {ord(character): f"\\text{name}{{}}" for character, name in _SPELT.items()}
_ESCAPES |= {ord(character): f"\\ensuremath{{{tex}}}" for character, tex in _SIGNS.items()}


def latex_text(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_ESCAPES)


def latex_symbol(name: str, stated: str | None = None) -> str:
    """For mathematics: the `stated` TeX if it holds only symbols, accents and fonts, or else one made of the name."""
    if stated:
        stated = "".join(f"{{{_SIGNS[sign]}}}" if sign in _SIGNS else sign for sign in stated.strip().strip("$"))
    if stated and _is_plain(stated):
        return stated
    first, *rest = (part for part in name.split("_") if part) if name.strip("_") else (name,)
    if (numbered := re.fullmatch(r"(\D+)([0-9]+)", first)) and (numbered[1] in GREEK or len(numbered[1]) == 1):
        first, rest = numbered[1], [numbered[2], *rest]
    return _part(first) + f"_{{{','.join(map(_part, rest))}}}" * bool(rest)


def _part(part: str) -> str:
    if part in GREEK:
        return f"\\{part}"
    if part in _SIGNS and part.isalpha():
        return _SIGNS[part]
    if part.isascii() and part.isalnum():
        return part if len(part) == 1 or part.isdigit() else rf"\mathrm{{{part}}}"
    return rf"\textrm{{{latex_text(part)}}}"


def _is_plain(tex: str) -> bool:
    bare = re.sub(r"\\[_,;! ]", "x", tex)
    words = re.findall(r"\\([A-Za-z]*)", bare)
    if not set(words) <= _ALLOWED or re.search(r"\^\^|[%#&$]|[^ -~]", bare) or _LACKS_ARGUMENT.search(bare):
        return False
    # Groups are folded from the inside out, which finds odd braces and the double scripts that TeX refuses.
    bare = re.sub(r"\\[A-Za-z]+\s*", "x", bare).replace(" ", "")
    while not re.search(r"([_^])[^{}](?:[_^][^{}])?\1", bare):
        bare, folded = re.subn(r"\{[^{}]*\}", "x", bare)
        if not folded:
            return not re.search("[{}]", bare) and words.count("left") == words.count("right")
    return False


def with_subscript(symbol: str, subscript: str) -> str:
    """The symbol with a subscript, which joins any that it has."""
    found = re.fullmatch(r"((?:[^_{}]|\{[^_{}]*\})+)(?<!\\)_(?:\{((?:[^{}]|\{[^{}]*\})*)\}|(\\[A-Za-z]+|\w))", symbol)
    if found:
        return f"{found[1]}_{{{found[2] or found[3] or ''},{subscript}}}"
    return f"{{{symbol}}}_{{{subscript}}}" if "_" in symbol else f"{symbol}_{{{subscript}}}"
