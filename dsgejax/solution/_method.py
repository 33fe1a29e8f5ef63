"""How a model is solved, and the `Dynamics` that follow from that."""

from dataclasses import dataclass

from ..core import Floats, require_count
from ..errors import RequestError
from ..model import Structure
from ._higher_order import Expansion, columns_of, equations_of
from ._piecewise import Piecewise
from ._pruned import Pruned, Unpruned

LOOK_AHEAD = 200
Nonlinear = Pruned | Unpruned | Piecewise


@dataclass(frozen=True)
class Method:
    order: int = 1
    pruning: bool = True
    look_ahead: int = LOOK_AHEAD

    def __post_init__(self) -> None:
        if isinstance(self.order, bool | float) or self.order not in (1, 2, 3):
            raise RequestError(f"`order` must be 1, 2 or 3, not {self.order!r}.")
        if self.pruning not in (True, False):
            raise RequestError(f"`pruning` must be True or False, not {self.pruning!r}.")
        require_count("look_ahead", self.look_ahead, 2)

    def is_linear(self, structure: Structure) -> bool:
        """Whether the first-order `Rule` says all. It raises if the method does not suit the model."""
        if self.order == 1 and not structure.constraints:
            return True
        if self.order > 1 and structure.constraints:
            raise RequestError(
                "Occasionally binding constraints are solved at first order, piece by piece. For a higher order, "
                "leave them out: `model.without_constraints()`."
            )
        equations_of(structure)
        return False

    def dynamics(
        self, structure: Structure, vector: Floats, levels: Floats, expansion: Expansion | None, rows: tuple[int, ...]
    ) -> Nonlinear:
        """For some rows of a `Rule`, whose `levels` these are. Only a model with constraints needs no `expansion`."""
        if expansion is None:
            shown = tuple(columns_of(structure, rows).tolist())
            return Piecewise.of(structure, vector, levels, shown, self.look_ahead)
        pruned = pruned_system(structure, expansion, rows)
        return pruned if self.pruning else Unpruned(pruned)


def pruned_system(structure: Structure, expansion: Expansion, rows: tuple[int, ...]) -> Pruned:
    rule = expansion.rule
    return Pruned(rule.rows(equations_of(structure).state_columns), rule.rows(columns_of(structure, rows)))
