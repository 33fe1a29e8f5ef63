"""How large the terms of an expression are, which tells a residual that matters from one that does not."""

from collections.abc import Sequence

from jax import lax

from ._graph import Graph, Node, ancestors, is_real


def summands(graph: Graph, expression: Node) -> Node:
    """The sum of the absolute values of what the expression adds and subtracts."""
    total, pending, seen = graph.constant(0.0), [expression], set()
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if node.primitive in (lax.add_p, lax.sub_p, lax.neg_p):
            pending += node.operands
        else:
            total = graph.scalar(lax.add_p, total, graph.scalar(lax.abs_p, node))
    return total


def cancelled(graph: Graph, expressions: Sequence[Node]) -> list[Node]:
    """For each expression, the size of all that has cancelled on the way to it. Rounding error is a share of that."""
    zero = graph.constant(0.0)
    lost: dict[Node, Node] = {}

    def size(node: Node) -> Node:
        return graph.scalar(lax.abs_p, node)

    def plus(first: Node, second: Node) -> Node:
        return graph.scalar(lax.add_p, first, second)

    for node in ancestors(expressions):
        if not node.operands or not all(is_real(item.aval) for item in (node, *node.operands)):
            continue
        first, last = node.operands[0], node.operands[-1]
        in_first, in_last = lost.get(first, zero), lost.get(last, zero)
        if node.primitive in (lax.add_p, lax.sub_p):
            lost[node] = plus(plus(in_first, in_last), plus(size(first), size(last)))
        elif node.primitive == lax.mul_p:
            lost[node] = plus(
                graph.scalar(lax.mul_p, in_first, size(last)), graph.scalar(lax.mul_p, in_last, size(first))
            )
        elif node.primitive == lax.div_p:
            lost[node] = graph.scalar(lax.div_p, in_first, size(last))
        elif node.primitive is lax.log_p:
            lost[node] = graph.constant(1.0)
        elif node.primitive is lax.neg_p:
            lost[node] = in_first
    return [lost.get(node, zero) for node in expressions]
