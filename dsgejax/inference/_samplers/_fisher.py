"""Draws and their gradients carried back through a map, and how far from a standard normal they then are.

The Fisher divergence `E |gradient of the potential in z - z|^2` needs no likelihood beyond those of the draws.
Its derivative is written out in NumPy, because compiling JAX's takes longer than a whole fit does. Each stage
returns its result with a function that carries the result's derivatives back, as `jax.vjp` would. The shapes
are those of `Visits` and `Map`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._map import EVEN_MEANS, Layers, Map, Visits


class Slopes(NamedTuple):
    """The derivatives of the divergence by the arrays of a `Map` that are fitted."""

    skew: np.ndarray
    tail: np.ndarray
    offset: np.ndarray
    inverse_root: np.ndarray
    layers: Layers


def pull(map_: Map, visits: Visits) -> Visits:
    """The draws in `z`, with the gradients of the potential there."""
    visits, _ = _unskew(map_, visits)
    visits, _ = _whiten(map_, visits)
    for layer in zip(*map_.layers, strict=True):
        visits, _ = _unbend(Layers(*layer), visits)
    return visits


def misfits(map_: Map, visits: Visits) -> np.ndarray:
    """Each draw's term of the Fisher divergence."""
    normal = pull(map_, visits)
    return np.asarray(np.sum((normal.gradients - normal.positions) ** 2, axis=1))


def divergence_slopes(map_: Map, visits: Visits, knee: float) -> Slopes:
    """The derivatives of the mean of `2 knee (sqrt(1 + misfit / knee) - 1)`.

    That is the misfit itself up to about `knee`, and its root beyond, so that one wild draw cannot wreck a fit.
    """
    visits, unskew_back = _unskew(map_, visits)
    visits, whiten_back = _whiten(map_, visits)
    unbend_backs = []
    for layer in zip(*map_.layers, strict=True):
        visits, unbend_back = _unbend(Layers(*layer), visits)
        unbend_backs.append(unbend_back)

    gaps = visits.gradients - visits.positions
    gaps *= (2 / len(gaps) / np.sqrt(1 + np.einsum("ij,ij->i", gaps, gaps) / knee))[:, None]
    by_visits = Visits(-gaps, gaps)
    by_layers = []
    for unbend_back in reversed(unbend_backs):
        by_visits, by_layer = unbend_back(by_visits)
        by_layers.append(by_layer)
    by_visits, by_offset, by_inverse_root = whiten_back(by_visits)
    by_skew, by_tail = unskew_back(by_visits)
    layers = Layers(*map(np.array, zip(*reversed(by_layers), strict=True)))
    return Slopes(by_skew, by_tail, by_offset, by_inverse_root, layers)


def _unskew(map_: Map, visits: Visits) -> tuple[Visits, Callable[[Visits], tuple[np.ndarray, np.ndarray]]]:
    """From `x` to `y = skew + sinh(k) / tail`, where `k = tail (asinh(w) - skew)` and `w` is `x` standardised."""
    standard = (visits.positions - map_.centre) / map_.spread
    outer_cosh = np.sqrt(1 + standard**2)
    angle = np.copysign(np.log(np.abs(standard) + outer_cosh), standard) - map_.skew
    angle_gradient = map_.spread * visits.gradients * outer_cosh - standard / outer_cosh
    growth = np.exp(map_.tail * angle)
    cosh = (growth + 1 / growth) / 2
    sinh = growth - cosh
    tanh = sinh / cosh
    gradients = (angle_gradient + map_.tail * tanh) / cosh

    def back(by: Visits) -> tuple[np.ndarray, np.ndarray]:
        by_k = by.positions * cosh / map_.tail + by.gradients * (map_.tail * (1 - tanh**2) / cosh - gradients * tanh)
        by_skew = by.positions - by_k * map_.tail
        by_tail = by_k * angle - by.positions * sinh / map_.tail**2 + by.gradients * tanh / cosh
        return by_skew.sum(axis=0), by_tail.sum(axis=0)

    return Visits(map_.skew + sinh / map_.tail, gradients), back


def _whiten(map_: Map, visits: Visits) -> tuple[Visits, Callable[[Visits], tuple[Visits, np.ndarray, np.ndarray]]]:
    inverse = np.linalg.inv(map_.root)
    centred = visits.positions - map_.offset
    white = Visits(centred @ inverse.T, visits.gradients @ map_.root)

    def back(by: Visits) -> tuple[Visits, np.ndarray, np.ndarray]:
        by_visits = Visits(by.positions @ inverse, by.gradients @ map_.root.T)
        by_inverse = by.positions.T @ centred - white.gradients.T @ by_visits.gradients
        return by_visits, -by_visits.positions.sum(axis=0), by_inverse

    return white, back


def _unbend(layer: Layers, visits: Visits) -> tuple[Visits, Callable[[Visits], tuple[Visits, Layers]]]:
    """Undo one layer: `a` goes to `(a - m) exp(-s)`, and the potential loses `s`."""
    frame = np.array([layer.moved, layer.read])
    along, across = frame @ visits.positions.T
    force = visits.gradients @ layer.moved
    hyperbola = np.sqrt(1 + across**2)
    on_even, on_odd = layer.weights.T[..., None]
    even = np.array([hyperbola, np.log(hyperbola)]) - EVEN_MEANS[:, None]
    even_rates = np.array([across / hyperbola, across / hyperbola**2])
    odd = np.tanh(across / 2)
    odd_rate = (1 - odd**2) / 2
    shift, log_scale = on_even * even + on_odd * odd
    shift_rate, log_scale_rate = rates = on_even * even_rates + on_odd * odd_rate
    scale = np.exp(log_scale)
    gap = along - shift
    lever = shift_rate + gap * log_scale_rate
    move = gap / scale - along
    kicks = np.array([(scale - 1) * force, lever * force - log_scale_rate])

    def back(by: Visits) -> tuple[Visits, Layers]:
        by_move = by.positions @ layer.moved
        by_kick_along, by_kick_across = frame @ by.gradients.T
        by_lever = by_kick_across * force
        by_gap = by_move / scale + by_lever * log_scale_rate
        by_force = by_kick_along * (scale - 1) + by_kick_across * lever
        by_values = np.array([-by_gap, by_kick_along * scale * force - by_move * gap / scale])
        by_rates = np.array([by_lever, by_lever * gap - by_kick_across])
        bends = on_even * np.array([hyperbola, 1 - across**2]) / hyperbola**4 - on_odd * odd * odd_rate
        by_coordinates = np.array([by_gap - by_move, np.sum(by_values * rates + by_rates * bends, axis=0)])
        by_moved, by_read = kicks @ by.gradients + by_coordinates @ visits.positions
        by_moved += move @ by.positions + by_force @ visits.gradients
        by_even = np.sum(by_values * even + by_rates * even_rates, axis=1)
        by_weights = np.array([by_even, by_values @ odd + by_rates @ odd_rate]).T
        by_visits = Visits(by.positions + by_coordinates.T @ frame, by.gradients + by_force[:, None] * layer.moved)
        return by_visits, Layers(by_moved, by_read, by_weights)

    return Visits(visits.positions + move[:, None] * layer.moved, visits.gradients + kicks.T @ frame), back
