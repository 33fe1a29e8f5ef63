"""Names as users give them: in a sequence, or in one string."""

from collections import Counter
from collections.abc import Iterable

from ..errors import ModelError, RequestError
from ._messages import listing, unknown_name

Names = str | Iterable[str]


def split_names(names: Names, kind: str = "name") -> tuple[str, ...]:
    """Names from a sequence, or from one string with spaces or commas between them."""
    result = tuple(names.replace(",", " ").split() if isinstance(names, str) else names)
    for name in result:
        if not isinstance(name, str) or not name:
            raise ModelError(f"Each {kind} needs a text as its name, not {name!r}.")
    if repeated := [name for name, count in Counter(result).items() if count > 1]:
        raise ModelError(f"The {kind} {listing(repeated)} is named more than once.")
    return result


def choose(kind: str, wanted: Names | None, known: Iterable[str]) -> list[str]:
    """The names in `wanted`, checked; by default all."""
    known = list(known)
    if wanted is None:
        return known
    names = [wanted] if isinstance(wanted, str) and wanted in known else list(split_names(wanted, kind))
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)
    if not names:
        raise RequestError(f"Name at least one {kind}.")
    return names
