"""The state of a run of Markov chains, and its form in a checkpoint."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ...optimize import Point
from .._checkpoint import Record
from ._map import Layers, Map, Visits


class Kept(NamedTuple):
    """The draws after warm-up. The names are ArviZ's."""

    values: Float[np.ndarray, "chain draw parameter"]
    lp: Float[np.ndarray, "chain draw"]
    log_prior: Float[np.ndarray, "chain draw"]
    energy: Float[np.ndarray, "chain draw"]
    acceptance_rate: Float[np.ndarray, "chain draw"]
    n_steps: Int[np.ndarray, "chain draw"]
    tree_depth: Int[np.ndarray, "chain draw"]
    diverging: Bool[np.ndarray, "chain draw"]
    at_boundary: Bool[np.ndarray, "chain draw"]


@dataclass(frozen=True)
class Chains:
    """All that is needed to go on, at any stage."""

    points: Point
    """Where each chain stands, in the prior's coordinates."""
    root: Float[np.ndarray, "parameter parameter"]
    """The linear whitening: a square root of the posterior's covariance."""
    map: Map
    """The coordinates that the chains move in: the linear whitening, or a learned map that beat it."""
    step_size: float
    modes: Float[np.ndarray, "mode parameter"]
    """The rival modes in which chains began."""
    training: Visits
    """The warm-up draws that a map is yet to be fitted to, as (chain, draw, parameter)."""
    iterations: int = 0
    kept: Kept | None = None
    finished: bool = False

    def as_record(self) -> Record:
        groups: Mapping[str, NamedTuple | None] = {
            "points.": self.points,
            "map.": self.map,
            "layers.": self.map.layers,
            "lessons.": self.training,
            "": self.kept,
        }
        record = {
            prefix + name: np.asarray(array)
            for prefix, group in groups.items()
            if group is not None
            for name, array in group._asdict().items()
            if name != "layers"
        }
        return record | {name: np.asarray(getattr(self, name)) for name in _PLAIN}

    @classmethod
    def from_record(cls, record: Record, walls: np.ndarray) -> "Chains":
        if "position" in record:
            points, map_, training = _parts_of_format_1(record, walls)
        else:
            points = Point(*(record[f"points.{name}"] for name in Point._fields))
            layers = Layers(*(record[f"layers.{name}"] for name in Layers._fields))
            map_ = Map(layers=layers, **{name: record[f"map.{name}"] for name in Map._fields if name != "layers"})
            training = Visits(*(record[f"lessons.{name}"] for name in Visits._fields))
        return cls(
            points=points,
            root=record["root"],
            map=map_,
            step_size=float(record["step_size"]),
            modes=record["modes"],
            training=training,
            iterations=int(record["iterations"]),
            kept=Kept(*(record[name] for name in Kept._fields)) if "values" in record else None,
            finished=bool(record["finished"]),
        )


_PLAIN = ("root", "step_size", "modes", "iterations", "finished")


def no_visits(chains: int, parameters: int) -> Visits:
    empty = np.zeros((chains, 0, parameters))
    return Visits(empty, empty)


def _parts_of_format_1(record: Record, walls: np.ndarray) -> tuple[Point, Map, Visits]:
    """Format 1 knew only the linear whitening, and held the gradients in its coordinates."""
    positions = record["position"]
    root = record["root"]
    points = Point(positions, record["potential"], np.linalg.solve(root.T, record["gradient"].T).T)
    return points, Map.linear(positions.mean(axis=0), root, walls), no_visits(*positions.shape)
