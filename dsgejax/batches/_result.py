"""The outcome of a batch."""

import html
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from ..core import short, unknown_name
from ..errors import DsgeError
from ..inference import Fit, Mode

if TYPE_CHECKING:
    import pandas as pd


_Result_co = TypeVar("_Result_co", bound=Fit | Mode, covariant=True)


class _Row(NamedTuple):
    """A member's part of the summary."""

    facts: dict[str, str | float]
    estimates: dict[str, float]
    remark: str

    @classmethod
    def of(cls, outcome: Fit | Mode | DsgeError) -> "_Row":
        if isinstance(outcome, DsgeError):
            return cls({"status": "failed"}, {}, str(outcome))
        remark = " ".join(outcome.warnings)
        status = "doubtful" if remark else "ok"
        if isinstance(outcome, Mode):
            return cls({"status": status, "log_posterior": outcome.log_posterior}, outcome.params, remark)
        table = outcome.summary()
        worst = {"r_hat": table["r_hat"].max(), "ess_bulk": table["ess_bulk"].min()}
        return cls({"status": status, **worst}, outcome.mean, remark)


class _FailedMember(DsgeError, KeyError):
    __str__ = Exception.__str__


class Batch(Mapping[Hashable, _Result_co]):
    """The fits or modes of the members that succeeded, by key. A key is also found by its text.

    Attributes:
        failures: why each of the other members failed.
        outcomes: every member in order, with its result or its error.
    """

    def __init__(self, outcomes: Mapping[Hashable, _Result_co | DsgeError]) -> None:
        self.outcomes = dict(outcomes)
        self.failures = {key: str(item) for key, item in outcomes.items() if isinstance(item, DsgeError)}

    def __getitem__(self, key: Hashable) -> _Result_co:
        if key not in self.outcomes:
            by_text = {str(item): item for item in self.outcomes}
            if str(key) not in by_text:
                raise _FailedMember(str(unknown_name("member", key, self.outcomes)))
            key = by_text[str(key)]
        outcome = self.outcomes[key]
        if isinstance(outcome, DsgeError):
            raise _FailedMember(f"The member {key} failed: {outcome}")
        return outcome

    def __iter__(self) -> Iterator[Hashable]:
        return (key for key in self.outcomes if key not in self.failures)

    def __len__(self) -> int:
        return len(self.outcomes) - len(self.failures)

    def summary(self) -> "pd.DataFrame":
        """All the members in one table.

        Returns:
            A row a member: its status ("ok", "doubtful" or "failed"); a fit's worst r_hat and ess_bulk, or a mode's
            log_posterior; each parameter's posterior mean or mode; and a remark with any warning or failure.
        """
        import pandas as pd

        rows = [_Row.of(outcome) for outcome in self.outcomes.values()]
        parts = [row.facts for row in rows], [row.estimates for row in rows], [{"remark": row.remark} for row in rows]
        table = pd.concat([pd.DataFrame(part, range(len(rows))) for part in parts], axis=1)
        return table.set_axis(pd.Index(list(self.outcomes), name="member", tupleize_cols=False))

    def _heading(self) -> str:
        return f"Batch of {len(self.outcomes)} members, of which {len(self.failures)} failed"

    def __repr__(self) -> str:
        table = self.summary()
        remarks = [f"{key}: {remark}" for key, remark in table.iloc[:, -1].items() if remark]
        more = [f"and {len(remarks) - 10} more remarks in `summary()`"] * (len(remarks) > 10)
        shown = table.iloc[:, :-1].to_string(float_format=short, na_rep="-", max_rows=40)
        return "\n".join([self._heading(), shown, *remarks[:10], *more])

    def _repr_html_(self) -> str:
        return f"<b>{html.escape(self._heading())}</b>{self.summary().to_html(float_format=short, max_rows=30)}"
