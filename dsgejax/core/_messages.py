"""The recurring parts of error messages."""

import difflib
import numbers
from collections.abc import Iterable

from ..errors import RequestError, UnknownNameError

# Beyond these a request is a slip of the keyboard, which would run for days or exhaust the memory.
_MOST = {
    **dict.fromkeys(("horizon", "look_ahead", "lags", "var_lags", "exogenous_lags", "chains", "starts"), 1_000_000),
    **dict.fromkeys(("periods", "draws", "warmup"), 20_000_000),
}


def listing(names: Iterable[object], limit: int = 12) -> str:
    """Names joined for a message, cut short after `limit`."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def unknown_name(kind: str, name: object, known: Iterable[object]) -> UnknownNameError:
    """The error for a `kind` (such as "shock") that does not exist, with the nearest name that does."""
    texts = [str(item) for item in known]
    by_folded = {text.casefold(): text for text in texts}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    advice = f" Did you mean {by_folded[close[0]]!r}?" if close else ""
    choices = f" Choose from: {listing(texts, 30)}." if texts else " There are none."
    error = UnknownNameError(f"Unknown {kind} {name!r}.{advice}{choices}")
    error.advice = advice + choices
    return error


def require_count(name: str, value: object, least: int = 1) -> int:
    """`value` as a whole number of at least `least`, and within the limit for its `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise RequestError(f"`{name}` must be a whole number of at least {least}, not {value!r}.")
    if name in _MOST and int(value) > _MOST[name]:
        raise RequestError(f"`{name}` can be at most {_MOST[name]:,}, not {int(value):,}.")
    return int(value)
