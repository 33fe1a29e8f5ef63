"""Fitting the map to warm-up draws, and judging whether it beats the linear whitening."""

from dataclasses import dataclass

import numpy as np

from ._fisher import Slopes, divergence_slopes, misfits, pull
from ._map import LAYERS, Layers, Map, Visits
from ._whitening import corrected_root

_STEPS = 250
_BATCH = 128
_RATE = 0.04
# The whitening starts near its best, so its entries take smaller steps than the other unknowns.
_CORRECTION = 0.3
_HELD_BACK = 0.2
# The map must bring the divergence on the draws held back under this share of the linear whitening's.
_WINNING_SHARE = 0.8
# A linear whitening with less divergence than this for each parameter leaves nothing to gain.
_GOOD_ENOUGH = 0.05
_FEWEST_DRAWS = 100
_DRAWS_PER_PARAMETER = 3
# A wall within this many standard deviations of the mean is met too often to be bent.
_NEAR_WALL = 3.0
_TAILS = (0.4, 1.5)
# Beyond this misfit for each parameter, a draw counts as an outlier.
_KNEE = 2.0
# A skew or a tail is scaled by this many times its parameter's conditional sd over its marginal one, or by one.
_LEEWAY = 2.0
# Penalties on the squared weights of the shifts and of the log scales, which keep the map tame beyond the draws.
_PENALTY = np.array([[0.1], [0.5]])


def learn_map(chains: Visits, root: np.ndarray, walls: np.ndarray, generator: np.random.Generator) -> Map | None:
    """The map fitted to `chains`, or None where it does no better than the linear whitening.

    `chains` has the axes (chain, draw, parameter), and `root` is the whitening so far. The end of each chain is held
    back from both contestants, and judges them.
    """
    count, length, size = chains.positions.shape
    if count * length < max(_FEWEST_DRAWS, _DRAWS_PER_PARAMETER * size):
        return None
    split = length - int(np.ceil(_HELD_BACK * length))
    early = Visits(*(part[:, :split] for part in chains))
    training = Visits(*(part.reshape(-1, size) for part in early))
    held_back = Visits(*(part[:, split:].reshape(-1, size) for part in chains))
    linear = Map.linear(training.positions.mean(axis=0), corrected_root(root, early, walls), walls)
    to_beat = misfits(linear, held_back).mean()
    if to_beat < _GOOD_ENOUGH * size:
        return None
    clearance = np.abs(walls - linear.centre).min(axis=0)
    flat = clearance < _NEAR_WALL * training.positions.std(axis=0)
    if flat.all():
        return None
    with np.errstate(all="ignore"):  # a fit that overflows loses the contest
        try:
            learned = _descend(_Family.around(linear, flat), training, generator)
            return learned if misfits(learned, held_back).mean() < _WINNING_SHARE * to_beat else None
        except np.linalg.LinAlgError:
            return None


@dataclass(frozen=True)
class _Family:
    """The maps near a linear one, as a vector of unknowns whose natural scale is one.

    A trajectory can only bounce off a flat wall. So a `flat` parameter stays a linear function of `z`: it depends on
    the flat coordinates of `z` alone, and no layer moves those. The other parameters still bend around it.
    """

    start: Map
    inverse_root: np.ndarray
    free: np.ndarray
    """One for the coordinates that the map may change, and zero for the flat ones."""
    leeway: np.ndarray
    """The scale of each skew and tail. It is small on a tight ridge, which the least skew would break."""
    triangle: np.ndarray
    """One for the entries of the whitening's correction that are fitted."""

    @classmethod
    def around(cls, linear: Map, flat: np.ndarray) -> "_Family":
        order = np.argsort(~flat, kind="stable")
        rank = np.argsort(order)
        root = np.linalg.qr(linear.root[order].T).R.T[np.ix_(rank, rank)]
        start = linear._replace(root=root, walls=np.where(flat, linear.walls, [[-np.inf], [np.inf]]))
        inverse_root = np.linalg.inv(root)
        free = 1.0 * ~flat
        leeway = free * np.minimum(_LEEWAY / np.linalg.norm(inverse_root, axis=0), 1)
        return cls(start, inverse_root, free, leeway, free[:, None] * (rank[:, None] >= rank))

    def first_unknowns(self, visits: Visits, generator: np.random.Generator) -> np.ndarray:
        """The linear map, with layers at rest that point where it fits worst."""
        size = len(self.free)
        normal = pull(self.start, visits)
        gaps = normal.gradients - normal.positions
        moved, read = generator.normal(size=(2, LAYERS, len(gaps))) @ gaps
        unknowns = np.concatenate([np.zeros(size * (3 + size)), moved, read, np.zeros(4 * LAYERS)], axis=None)
        self.straighten(unknowns)
        return unknowns

    def _parts(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray, Layers]:
        """Views of the skew, log tail and offset; of the whitening's correction; and of the layers."""
        size = len(self.free)
        rows = unknowns[: -4 * LAYERS].reshape(-1, size)
        weights = unknowns[-4 * LAYERS :].reshape(LAYERS, 2, 2)
        return rows[:3], rows[3 : 3 + size], Layers(rows[-2 * LAYERS : -LAYERS], rows[-LAYERS:], weights)

    def straighten(self, unknowns: np.ndarray) -> None:
        """After a step of the descent, bring the tails within their range and make each layer orthonormal, in place."""
        (_, log_tail, _), _, (moved, read, _) = self._parts(unknowns)
        np.clip(log_tail, *np.log(_TAILS), out=log_tail)
        moved *= self.free
        moved /= np.linalg.norm(moved, axis=1, keepdims=True)
        read -= _along(read, moved)
        # With one parameter no direction is left to read, and the layers stay constant.
        read /= np.maximum(np.linalg.norm(read, axis=1, keepdims=True), 1e-6)

    def map_at(self, unknowns: np.ndarray) -> Map:
        (skew, log_tail, offset), correction, layers = self._parts(unknowns)
        inverse_root = self.inverse_root + _CORRECTION * correction @ self.inverse_root
        return self.start._replace(
            skew=self.leeway * skew,
            tail=np.exp(self.leeway * log_tail),
            offset=self.start.root @ offset,
            root=np.linalg.inv(inverse_root),
            layers=layers,
        )

    def gradient(self, map_: Map, by: Slopes) -> np.ndarray:
        """The derivative by the unknowns, along the directions that keep each layer's vectors orthonormal."""
        moved, read, _ = map_.layers
        crossed = np.sum(by.layers.read * moved, axis=1, keepdims=True)
        by_moved = self.free * (by.layers.moved - crossed * read)
        parts = [
            self.leeway * by.skew,
            self.leeway * by.tail * map_.tail,
            self.free * (by.offset @ self.start.root),
            self.triangle * _CORRECTION * (by.inverse_root @ self.inverse_root.T),
            by_moved - _along(by_moved, moved),
            by.layers.read - crossed * moved - _along(by.layers.read, read),
            by.layers.weights + _PENALTY * map_.layers.weights,
        ]
        return np.concatenate(parts, axis=None)


def _along(vectors: np.ndarray, units: np.ndarray) -> np.ndarray:
    return np.asarray(np.sum(vectors * units, axis=1, keepdims=True) * units)


def _descend(family: _Family, visits: Visits, generator: np.random.Generator) -> Map:
    """Adam (Kingma and Ba 2015) on random batches of the draws, at a rate that falls to zero."""
    unknowns = family.first_unknowns(visits, generator)
    count, size = visits.positions.shape
    mean, square = np.zeros((2, len(unknowns)))
    for step in range(1, _STEPS + 1):
        map_ = family.map_at(unknowns)
        batch = visits.rows(generator.permutation(count)[:_BATCH])
        gradient = family.gradient(map_, divergence_slopes(map_, batch, _KNEE * size))
        mean += 0.1 * (gradient - mean)
        square += 0.02 * (gradient**2 - square)
        rate = _RATE * min(step / 10, 2 * (1 - step / _STEPS), 1)
        unknowns = unknowns - rate * mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.98**step)) + 1e-8)
        family.straighten(unknowns)
    return family.map_at(unknowns)
