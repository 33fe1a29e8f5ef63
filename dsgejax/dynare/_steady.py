"""The formulas of a steady_state_model block."""

from collections.abc import Callable

from ..matlab import Call, MatlabError
from ._expression import Expectation, NotComputable, Real, Reference, evaluate, not_computable
from ._state import Value
from ._structure import Step


def run_steps(
    steps: list[Step],
    outside: Callable[[str], Real | NotComputable | None],
    stand_in: Callable[[str], float] | None = None,
) -> dict[str, Real | NotComputable]:
    """What steady_state_model assigns. `outside` gives other names' values, or None for an unknown name.

    `stand_in` gives a value to each name that cannot be computed, so that the steps after it can.
    """
    values: dict[str, Real | NotComputable] = {}

    def resolve(node: Reference) -> Real | None:
        found = values[node.name] if node.name in values else outside(node.name)
        if isinstance(found, NotComputable):
            raise found
        if isinstance(node, Expectation) or (isinstance(node, Call) and found is not None):
            raise NotComputable(f"{node.name} has a lead or lag")
        return found

    for step in steps:
        value: Real | NotComputable
        try:
            value = evaluate(step.value, resolve)
        except MatlabError as error:
            value = not_computable(error, step.place)
        for name in step.targets:
            values[name] = stand_in(name) if stand_in and isinstance(value, NotComputable) else value
    return values


def as_value(result: Real | NotComputable) -> Value:
    """What a step gives when it is run on plain numbers."""
    return result if isinstance(result, NotComputable) else float(result)
