"""The outcome of a batch."""

import html
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..core import short, unknown_name
from ..errors import DsgeError
from ..inference import Fit

if TYPE_CHECKING:
    import pandas as pd


class _FailedMember(DsgeError, KeyError):
    __str__ = Exception.__str__


class Batch(Mapping[Hashable, Any]):
    """The fits or modes of the members that succeeded, by key. `failures` has the reasons of the others."""

    def __init__(self, outcomes: Mapping[Hashable, Any]) -> None:
        self.outcomes = dict(outcomes)
        self.failures = {key: str(item) for key, item in outcomes.items() if isinstance(item, DsgeError)}

    def __getitem__(self, key: Hashable) -> Any:
        if key in self.failures:
            raise _FailedMember(f"The member {key} failed: {self.failures[key]}")
        by_text = {} if key in self.outcomes else {str(item): item for item in self.outcomes}
        if key not in self.outcomes and str(key) not in by_text:
            raise _FailedMember(str(unknown_name("member", key, self.outcomes)))
        return self.outcomes[key] if key in self.outcomes else self[by_text[str(key)]]

    def __iter__(self) -> Iterator[Hashable]:
        return (key for key in self.outcomes if key not in self.failures)

    def __len__(self) -> int:
        return len(self.outcomes) - len(self.failures)

    def summary(self) -> "pd.DataFrame":
        """A row a member: its status, each parameter's posterior mean (or mode), and any warning or failure."""
        import pandas as pd

        facts, estimates, remarks = [], [], []
        for key, item in self.outcomes.items():
            if key in self.failures:
                facts.append({"status": "failed"})
            elif isinstance(item, Fit):
                worst = {"r_hat": item._summary["r_hat"].max(), "ess_bulk": item._summary["ess_bulk"].min()}
                facts.append({"status": "doubtful" if item.warnings else "ok", **worst})
            else:
                facts.append({"status": "doubtful" if item.warnings else "ok", "log_posterior": item.log_posterior})
            estimates.append({} if key in self.failures else item.mean if isinstance(item, Fit) else item.params)
            remarks.append({"remark": self.failures.get(key) or " ".join(item.warnings)})
        table = pd.concat([pd.DataFrame(rows, range(len(rows))) for rows in (facts, estimates, remarks)], axis=1)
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
