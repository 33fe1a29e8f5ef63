"""A model's variant, written on the command line."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..core import unknown_name
from ..errors import RequestError
from ._common import number

if TYPE_CHECKING:
    from ..model import Model, Prior

_PRIOR = re.compile(r"(.+?)\s*~\s*(\w+)\s*\((.*)\)")


def vary(model: "Model", changes: str) -> "Model":
    for change in filter(None, map(str.strip, changes.split(";"))):
        name, equals, value = map(str.strip, change.partition("="))
        if stated := _PRIOR.fullmatch(change):
            model = model.with_priors({stated[1]: _prior(stated[2], stated[3])})
        elif not equals:
            raise RequestError(
                f"Cannot use --variant {change!r}. Write h=0, h~beta(0.5,0.2), no-shock=b or no-observable=dw."
            )
        elif name == "no-shock":
            model = model.without_shocks(value)
        elif name == "no-observable":
            model = model.without_observables(value)
        else:
            model = model.fix(**{name: number(value, f"--variant {name}")})
    return model


def _prior(kind: str, arguments: str) -> "Prior":
    from ..model import priors

    kinds = [name for name in priors.__all__ if name.islower()]
    if kind not in kinds:
        raise unknown_name("prior", kind, kinds)
    items = [item.rpartition("=") for item in arguments.split(",") if item.strip()]
    plain = [number(text, kind) for name, _, text in items if not name]
    named = {name.strip(): number(text, kind) for name, _, text in items if name}
    make: Callable[..., Prior] = getattr(priors, kind)
    try:
        return make(*plain, **named)
    except TypeError as error:
        raise RequestError(f"Cannot use the prior {kind}({arguments}): {error}.") from None
