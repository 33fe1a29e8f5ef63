"""A graph of scalar operations as instructions for the kernel, which runs them without compiling."""

from collections.abc import Sequence

import numpy as np

from .. import native
from ._graph import Node, ancestors, is_real


def encode(inputs: Sequence[Node], outputs: Sequence[Node]) -> native.Formulas | None:
    """The formulas that lead from `inputs` to `outputs`; None if the kernel lacks one of their operations."""
    nodes = ancestors(outputs)
    codes = native.operation_codes()
    operations = [node for node in nodes if node.primitive is not None]
    if not all(node.aval.shape == () for node in nodes) or not all(_is_known(node, codes) for node in operations):
        return None

    constants = [node for node in nodes if node.value is not None]
    exponents = sorted({node.params["y"] for node in operations if _name(node) == "integer_pow"})
    slots: dict[Node | int, int] = {item: slot for slot, item in enumerate([*inputs, *constants, *exponents])}
    first_result = len(slots)
    instructions: list[tuple[int, int, int, int]] = []
    for node in operations:
        operands = [slots[operand] for operand in node.operands]
        if _name(node) == "convert_element_type":
            slots[node] = operands[0]
            continue
        if _name(node) == "integer_pow":
            operands.append(slots[node.params["y"]])
        x, y, z = (operands * 3)[:3]
        slots[node] = first_result + len(instructions)
        instructions.append((codes[_name(node)], x, y, z))
    values = (*(float(np.asarray(node.value)) for node in constants), *map(float, exponents))
    return native.Formulas(values, tuple(instructions), tuple(slots[node] for node in outputs))


def _name(node: Node) -> str:
    return "" if node.primitive is None else node.primitive.name


def _is_known(node: Node, codes: dict[str, int]) -> bool:
    """The kernel holds every number as a double, which is exact for doubles and for truth values."""
    if not all(is_real(item.aval) or item.aval.dtype == np.bool_ for item in (node, *node.operands)):
        return False
    if _name(node) == "convert_element_type":
        return is_real(node.aval)
    arithmetic_on_truth = node.aval.dtype == np.bool_ and _name(node) in ("add", "mul")
    return _name(node) in codes and not arithmetic_on_truth
