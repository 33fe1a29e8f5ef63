"""Messages in the command line's words.

The library's advice names Python. On their way to the terminal, all messages and printed results pass through
`in_flags`, so a message needs only to follow one of three habits:

- An argument stands in backticks, alone or with a value, and becomes the running command's flag of that name.
- A call stands in backticks, and has a line in `_CALLS`.
- Both are spelled out, as `name=value (on the command line, --flag value)`, and the first is dropped.
"""

import re
from collections.abc import Iterable

# What does a call's work: a flag, if the command has it, and otherwise these words.
_CALLS = {
    "model.fix": ("--set NAME=VALUE", "a value in the model's file"),
    "with_parameters": ("--set NAME=VALUE", "a value in the model's file"),
    "dj.solve": ("--set NAME=VALUE", "the model's file"),
    "dj.read_data": ("--data FILE", "dsgejax data"),
    "dj.load_fit": ("--model FILE", "the model's file"),
    "with_priors": ("", "priors in the model's file"),
    "without_shocks": ("--variant no-shock=NAME", "a change to the model's file"),
    "without_observables": ("--variant no-observable=NAME", "a change to the model's file"),
    "without_constraints": ("--unconstrained", "the model without its constraints"),
    "dj.sample_moments": ("", "dsgejax simulate"),
    "with_sample": ("", "the sample in the model's file"),
    "sel": ("--variables", "fewer variables or shocks"),
    "summary": ("", "summary.csv"),
    "failures": ("", "summary.csv"),
    "estimate": ("", "dsgejax estimate"),
    "find_mode": ("", "dsgejax mode"),
}
# Arguments whose flag has another name.
_FLAGS = {
    "periods": "--simulate",
    "conditions": "--condition",
    "shocks": "--shock",
    "caps": "--cap",
    "params": "--set",
    "platform": "--device",
}
_VALUE = r"""(?:\{[^{}]*\}|\[[^\[\]]*\]|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[\w.-]+)"""
_BOTH = re.compile(rf"\b\w+={_VALUE} \((?:on the command line, )?(--(?:'[^']*'|\\'|[^()'])*)\)(\.$|\. )?", re.MULTILINE)
_CODE = re.compile(r"`([\w.]+)(?:=([^`]*)|\([^`]*\))?`( or --[\w-]+)?")

_offered: set[str] = set()


def offer_flags(flags: Iterable[str]) -> None:
    """Say which flags the running command has."""
    _offered.clear()
    _offered.update(flags)


def in_flags(message: str, *, arguments: bool = True) -> str:
    """Without `arguments` their names are kept, as in a message on a model's own code, where they mean no flag."""
    # A full stop after a flag would be copied with it.
    message = _BOTH.sub(lambda both: both[1] + ("\n" if both[2] == ". " else ""), message)
    return _CODE.sub(_flag, message) if arguments else message


def _flag(code: re.Match[str]) -> str:
    name, value, alternative = code.groups()
    if alternative:
        return alternative.removeprefix(" or ")
    if call := _CALLS.get(name) or _CALLS.get(name.removeprefix("model.")):
        flag, otherwise = call
        return flag if flag.partition(" ")[0] in _offered else otherwise
    flag = "--" + name.replace("_", "-")
    flag = flag if flag in _offered else _FLAGS.get(name, flag)
    if value == "False":
        flag = "--no-" + flag[2:]
    if flag not in _offered:
        return code[0] if value is None else f"{code[0]} (in Python)"
    if value in (None, "True", "False"):
        return flag
    return f"{flag} NAME=VALUE" if value.startswith("{") else flag + " " + value.strip("\"'")
