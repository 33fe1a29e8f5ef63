"""Where an axis begins and ends, and its ticks at round numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._sketch import Axis, Tick

_PADDING = 0.05
# Values that agree to this many digits differ by rounding error alone.
_RESOLUTION = 1e-10


@dataclass(frozen=True)
class Scale:
    """Takes values from `first` to `last` to places on the page from `start` to `end`."""

    first: float
    last: float
    start: float
    end: float

    def __call__(self, values: np.ndarray | float) -> np.ndarray:
        share = (np.asarray(values) - self.first) / (self.last - self.first)
        places: np.ndarray = self.start + share * (self.end - self.start)
        return places


def limits_of(axis: Axis, low: float, high: float) -> tuple[float, float]:
    """The axis's own limits, or else those for marks that reach from `low` to `high`."""
    if axis.limits:
        return axis.limits
    if high - low <= _RESOLUTION * abs(high):
        spare = _PADDING * abs(high) or 1.0
    else:
        spare = _PADDING * (high - low) * axis.padded
    return low - spare, high + spare


def ticks_of(axis: Axis, scale: Scale, intervals: int) -> Sequence[Tick]:
    """The axis's own ticks, or else at least two round numbers where it has room for them."""
    if not axis.visible:
        return ()
    if axis.ticks is not None:
        return axis.ticks
    low, high = sorted((scale.first, scale.last))
    least_step = (high - low) / (axis.intervals or intervals)
    power = math.floor(math.log10(least_step))
    steps = [factor * 10.0**exponent for exponent in (power - 1, power, power + 1) for factor in (1, 2, 5)]
    if axis.numbers != "real":
        steps = [max(step, 1.0) for step in steps]

    def multiples(step: float) -> np.ndarray:
        return step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)

    wide_enough = next(step for step in steps if step >= least_step)
    step = max((step for step in steps if step <= wide_enough and len(multiples(step)) > 1), default=wide_enough)
    return [Tick(value, _label(value, step, max(-low, high))) for value in multiples(step).tolist()]


def _label(value: float, step: float, largest: float) -> str:
    """With as many digits as tell one tick from the next."""
    last_digit = math.floor(math.log10(step) + 1e-9)
    if 1e-4 <= largest < 1e6:
        text = f"{value:z.{max(-last_digit, 0)}f}"
    else:
        digits = math.floor(math.log10(largest)) - last_digit
        text = np.format_float_scientific(value, max(digits, 0), trim="-", exp_digits=1) if value else "0"
    return text.replace("-", "\N{MINUS SIGN}")
