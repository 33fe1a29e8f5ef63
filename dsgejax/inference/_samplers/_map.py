"""The invertible map from the coordinates that NUTS moves in to those of the prior.

A posterior that the map fits is a standard normal in `z`. From there to the prior's coordinates `x`:

1. Each layer moves `a = u'z` to `a exp(s(t)) + m(t)`, where `t = v'z` and `u` is orthogonal to `v`. That bends
   ridges and opens funnels. With `h = sqrt(1 + t^2)`, `m` combines `h` and `tanh(t / 2)`, and `s` combines `log(h)`
   and `tanh(t / 2)`. With `h` itself in `s`, the layers' exponentials compound, and explode beyond the draws seen.
2. `y = offset + root z` gives correlations.
3. `x = centre + spread sinh(skew + asinh(tail (y - skew)) / tail)` gives each coordinate a skew and a tail.

The linear whitening is the same map with steps 1 and 3 at rest, so both run the same compiled code.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ...core import Floats
from ...optimize import Point

LAYERS = 6
EVEN_MEANS = np.array([1.35, 0.27])
"""The means of `h` and `log(h)` for a standard normal. Less these, a layer leaves location and scale to `root`."""


class Visits(NamedTuple):
    """The positions that chains have visited, and the potential's gradients there; or derivatives by those."""

    positions: Float[np.ndarray, "*chain draw parameter"]
    gradients: Float[np.ndarray, "*chain draw parameter"]

    @classmethod
    def at(cls, points: Point) -> "Visits":
        return cls(np.asarray(points.position), np.asarray(points.gradient))

    def rows(self, chosen: np.ndarray | slice) -> "Visits":
        return Visits(self.positions[chosen], self.gradients[chosen])

    def from_draw(self, first: int) -> "Visits":
        """The later draws of each chain."""
        return Visits(self.positions[:, first:], self.gradients[:, first:])


class Layers(NamedTuple):
    """A row for each layer, in the order in which they lead from `x` to `z`."""

    moved: Float[np.ndarray, "*layer parameter"]
    """The unit vectors `u`."""
    read: Float[np.ndarray, "*layer parameter"]
    """The unit vectors `v`."""
    weights: Float[np.ndarray, "*layer 2 2"]
    """For the shift `m` and the log scale `s`, by their even and odd functions of `t`."""


class Map(NamedTuple):
    """Its arrays are arguments of the sampler, so a new map compiles nothing."""

    centre: Float[np.ndarray, "*lane parameter"]
    spread: Float[np.ndarray, "*lane parameter"]
    skew: Float[np.ndarray, "*lane parameter"]
    tail: Float[np.ndarray, "*lane parameter"]
    offset: Float[np.ndarray, "*lane parameter"]
    root: Float[np.ndarray, "*lane parameter parameter"]
    layers: Layers
    walls: Float[np.ndarray, "*lane 2 parameter"]
    """Lower and upper limits of `root @ z`, off which trajectories bounce. Infinite where the map bends the wall."""

    @classmethod
    def linear(cls, centre: np.ndarray, root: np.ndarray, walls: np.ndarray) -> "Map":
        """The map `x = centre + root z`, for a posterior that ends at `walls`."""
        size = len(centre)
        spread = np.linalg.norm(root, axis=1)
        return cls(
            centre=centre,
            spread=spread,
            skew=np.zeros(size),
            tail=np.ones(size),
            offset=np.zeros(size),
            root=root / spread[:, None],
            layers=Layers(np.zeros((LAYERS, size)), np.zeros((LAYERS, size)), np.zeros((LAYERS, 2, 2))),
            walls=(walls - centre) / spread,
        )

    @property
    def is_linear(self) -> bool:
        return not (self.layers.weights.any() or self.skew.any() or (self.tail != 1).any())

    def push(self, normal: Float[Floats, " parameter"]) -> tuple[Float[Array, " parameter"], Float[Array, ""]]:
        """The position `x` at `z`, and the log Jacobian up to a constant."""

        def bend(point: Array, layer: Layers) -> tuple[Array, Array]:
            along, across = jnp.stack([layer.moved, layer.read]) @ point
            hyperbola = jnp.sqrt(1 + across**2)
            even = jnp.stack([hyperbola, jnp.log(hyperbola)]) - EVEN_MEANS
            shift, log_scale = layer.weights[:, 0] * even + layer.weights[:, 1] * jnp.tanh(across / 2)
            return point + (along * jnp.expm1(log_scale) + shift) * layer.moved, log_scale

        bent, log_scales = lax.scan(bend, jnp.asarray(normal), self.layers, reverse=True)
        inner = self.tail * (self.offset + self.root @ bent - self.skew)
        inner_cosh = jnp.sqrt(1 + inner**2)
        # Written with exp and log, which compile to far less code than sinh and asinh.
        sign = jnp.where(inner < 0, -1.0, 1.0)
        growth = jnp.exp(self.skew + sign * jnp.log(sign * inner + inner_cosh) / self.tail)
        sinh = (growth - 1 / growth) / 2
        cosh = (growth + 1 / growth) / 2
        return self.centre + self.spread * sinh, jnp.sum(log_scales) + jnp.sum(jnp.log(cosh / inner_cosh))
