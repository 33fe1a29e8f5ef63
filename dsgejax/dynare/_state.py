"""The values in force at one place in a file."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ._estimated import Estimated, Key
from ._expression import NotComputable
from ._grammar import Options
from ._sample_blocks import SampleBlocks
from ._shocks import Covariances
from ._source import Place, excerpt

DISCOUNT = "optimal_policy_discount_factor"  # Dynare's name for planner_discount

Value = float | NotComputable


@dataclass
class State:
    """`word` and `place` are those of the command that sees these values."""

    place: Place
    word: str = ""
    options: Options = field(default_factory=dict)  # "?" is a value that cannot be computed
    parameters: dict[str, Value] = field(default_factory=dict)
    levels: dict[str, Value] = field(default_factory=dict)  # from initval, endval and steady
    shocks: Covariances = field(default_factory=Covariances)
    estimated: Estimated = field(default_factory=Estimated)
    blocks: SampleBlocks = field(default_factory=SampleBlocks)
    saved_values: dict[str, str] = field(default_factory=dict)  # by save_params_and_steady_state, by file
    saved_modes: dict[str, dict[Key, float]] = field(default_factory=dict)  # by an earlier estimation, by file
    shadowed: dict[str, Place] = field(default_factory=dict)  # parameters whose name MATLAB code assigned
    unknown_fields: dict[str, Place] = field(default_factory=dict)  # of options_

    def copy(self) -> "State":
        """One that later statements leave alone."""
        return replace(
            self,
            options=dict(self.options),
            parameters=dict(self.parameters),
            levels=dict(self.levels),
            shocks=self.shocks.copy(),
            estimated=self.estimated.copy(),
            shadowed=dict(self.shadowed),
            unknown_fields=dict(self.unknown_fields),
        )

    def flag(self, name: str) -> bool:
        return name in self.options and self.options[name].lower() != "false" and self.number(name) != 0

    def number(self, name: str) -> float:
        """The option's value, or NaN if it is not given as a number."""
        return _number(self.options.get(name, ""))

    def real(self, name: str, default: float, low: float = 0.0, high: float = math.inf) -> float:
        """The option's value, which must lie between `low` and `high`."""
        self.require_known([name])
        value = self.number(name) if name in self.options else default
        if not low <= value <= high:
            raise self.place.error(
                f"{name} is {excerpt(self.options[name])}. Give it a number from {low:,.10g} to {high:,.10g}."
            )
        return value

    def count(self, name: str, default: int, least: int = 0, most: int = 10_000_000) -> int:
        value = float(self.real(name, default, least, most))
        if not value.is_integer():
            raise self.place.error(f"{name} is {value:g}. Give it a whole number.")
        return int(value)

    def numbers(self, name: str) -> list[float]:
        """Those of an option such as `[1 4 8:12]`."""
        self.require_known([name])
        found: list[float] = []
        for item in re.findall(r"[^\s,;\[\]]+", re.sub(r"\s*:\s*", ":", self.options.get(name, ""))):
            ends = [_number(part) for part in item.split(":")]
            if any(map(math.isnan, ends)) or len(ends) > 2 or ends[-1] - ends[0] > 100_000:
                raise self.place.error(f"cannot read {excerpt(item)} in {name}. Write, say, [1 4 8] or [1:8].")
            found += ends if len(ends) == 1 else map(float, range(int(ends[0]), int(ends[1]) + 1))
        return found

    def names(self, name: str) -> list[str]:
        """Those of an option such as `(e, u)`."""
        self.require_known([name])
        return re.findall(r"\w+", self.options.get(name, ""))

    def require_known(self, names: Iterable[str]) -> None:
        for name in names:
            if self.options.get(name) == "?":
                raise self.place.error(
                    f"options_.{name} is set by MATLAB code that cannot be run. Give the option to the command itself."
                )


def _number(text: str) -> float:
    try:
        return float(text.lower().replace("d", "e"))
    except ValueError:
        return math.nan
