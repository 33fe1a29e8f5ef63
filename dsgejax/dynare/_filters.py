"""The filters of `stoch_simul`: their gains, and the cycles that they leave in a sample."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from jaxtyping import Float

from ._state import State

_KINDS = ("hp_filter", "one_sided_hp_filter", "bandpass_filter")
_BAXTER_KING_LAGS = 12


class Filter(NamedTuple):
    kind: str
    smoothing: float
    band: tuple[float, float]
    """The shortest and the longest period that pass."""

    @classmethod
    def in_force(cls, state: State) -> "Filter | None":
        kinds = [kind for kind in _KINDS if state.flag(kind)]
        if len(kinds) > 1:
            raise state.place.error(f"both {kinds[0]} and {kinds[1]} are in force. Set one of them to 0.")
        if not kinds:
            return None
        if kinds[0] != "bandpass_filter":
            return cls(kinds[0], state.real(kinds[0], 0.0), (0.0, 0.0))
        band = state.numbers("passband") or [6.0, 32.0]
        if len(band) != 2 or not 0 < band[0] < band[1]:
            raise state.place.error("bandpass_filter takes the shortest and the longest period, as in [6 32].")
        return cls(kinds[0], 0.0, (max(band[0], 2.0), band[1]))

    def __str__(self) -> str:
        if self.kind == "bandpass_filter":
            return f"band-pass filter, {self.band[0]:g} to {self.band[1]:g} periods"
        return f"{'one-sided ' * (self.kind != 'hp_filter')}HP filter, lambda = {self.smoothing:g}"

    def gain(self, frequencies: Float[np.ndarray, " frequency"]) -> Float[np.ndarray, " frequency"]:
        """For frequencies from 0 to 2 pi. The one-sided filter has none."""
        if self.kind == "hp_filter":
            weight = 4 * self.smoothing * (1 - np.cos(frequencies)) ** 2
            return np.asarray(weight / (1 + weight))
        high, low = 2 * np.pi / np.array(self.band)
        rising = (frequencies >= low) & (frequencies <= high)
        mirrored = (frequencies >= 2 * np.pi - high) & (frequencies <= 2 * np.pi - low)
        return np.asarray(rising | mirrored, dtype=float)

    def cycle(self, series: Float[np.ndarray, "period series"]) -> Float[np.ndarray, "kept series"]:
        if self.kind == "bandpass_filter":
            return _baxter_king(series, *self.band)
        trend = hp_trend if self.kind == "hp_filter" else one_sided_hp_trend
        return np.asarray(series - trend(series, self.smoothing))


def hp_trend(series: Float[np.ndarray, "period series"], smoothing: float) -> Float[np.ndarray, "period series"]:
    inner = np.ones(max(len(series) - 2, 0))
    if not len(inner):
        return series
    # The three upper diagonals of D'D, where D takes second differences.
    bands = np.array([np.pad(inner, (2, 0)), np.convolve(inner, [0, -2, -2]), np.convolve(inner, [1, 4, 1])])
    matrix = smoothing * bands + [[0.0], [0.0], [1.0]]
    return np.asarray(scipy.linalg.solveh_banded(matrix, series, check_finite=False))


def one_sided_hp_trend(
    series: Float[np.ndarray, "period series"], smoothing: float
) -> Float[np.ndarray, "period series"]:
    """The Kalman filter's trend (Stock and Watson, 1999), from a loose start on the first two points' line."""
    step = np.array([[2.0, -1.0], [1.0, 0.0]])
    mean = np.array([[2.0, -1.0], [3.0, -2.0]]) @ series[:2]
    covariance = 1e5 * np.eye(2)
    trend = np.empty_like(series)
    for period, observed in enumerate(series):
        gain = covariance[:, :1] / (covariance[0, 0] + 1)
        mean = mean + gain * (observed - mean[0])
        trend[period] = mean[0]
        mean = step @ mean
        covariance = step @ (covariance - gain * covariance[0]) @ step.T + np.diag([1 / smoothing, 0.0])
    return trend


def _baxter_king(series: np.ndarray, shortest: float, longest: float) -> np.ndarray:
    lags = np.arange(-_BAXTER_KING_LAGS, _BAXTER_KING_LAGS + 1)
    weights = 2 / shortest * np.sinc(2 * lags / shortest) - 2 / longest * np.sinc(2 * lags / longest)
    windows = np.lib.stride_tricks.sliding_window_view(series, len(lags), axis=0)
    return np.asarray(windows @ (weights - weights.mean()))
