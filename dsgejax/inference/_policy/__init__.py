"""Optimal policy on any model: commitment, discretion, optimised rules, variance caps and frontiers."""

from ._caps import cap_variance, zero_bound_cap
from ._frontier import Frontier, frontier
from ._loss import expected_loss
from ._reaction import reaction_function
from ._rules import OptimizedRule, optimize_rule
from ._variants import optimal_policy, simple_rule

__all__ = [
    "Frontier",
    "OptimizedRule",
    "cap_variance",
    "expected_loss",
    "frontier",
    "optimal_policy",
    "optimize_rule",
    "reaction_function",
    "simple_rule",
    "zero_bound_cap",
]
