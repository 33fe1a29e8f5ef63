"""The errors and the warning that dsgejax raises. Each message names the cause and says what to try."""

import difflib
import numbers
from collections.abc import Iterable


class DsgeError(Exception):
    """Base class of every error that dsgejax raises on purpose."""


class ModelError(DsgeError):
    """The model's definition, or the file that holds it, cannot be used."""


class UnknownNameError(DsgeError, LookupError):
    """A variable, shock, parameter or label does not exist."""

    advice = ""


class PriorError(DsgeError):
    """A prior is impossible, or a value lies outside its prior."""


class SolutionError(DsgeError):
    """The model has no unique stable solution at these parameter values."""


class SteadyStateError(SolutionError):
    """No steady state was found, or the one given does not solve the equations."""


class BlanchardKahnError(SolutionError):
    """The model is indeterminate, has no stable solution, or fails the rank condition."""


class DataError(DsgeError):
    """The data cannot be read, or do not fit the model."""


class LikelihoodError(DsgeError):
    """The likelihood does not exist: stochastic singularity, or a unit root under a stationary start."""


class EstimationError(DsgeError):
    """An estimation cannot start or finish."""


class RequestError(DsgeError, ValueError):
    """An argument asks for something that cannot be done."""


class StorageError(DsgeError):
    """A result cannot be written, or a saved one cannot be opened."""


class DsgeWarning(UserWarning):
    """A result was produced, but should not be trusted without a look."""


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
    """`value` as a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise RequestError(f"`{name}` must be a whole number of at least {least}, not {value!r}.")
    return int(value)
