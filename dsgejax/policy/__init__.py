"""Optimal policy on any model: commitment, discretion, optimised rules, caps on variances and frontiers.

Each is a variant of the model or a search over its parameters; `solution/` does the solving.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._caps import cap_variance, with_penalties, zero_bound_cap
    from ._frontier import Frontier, frontier
    from ._loss import expected_loss
    from ._objective import objective_for
    from ._ramsey import ramsey_policy
    from ._reaction import reaction_function
    from ._rules import OptimizedRule, optimize_rule
    from ._variants import (
        last_definition,
        optimal_policy,
        simple_rule,
    )
    from ._welfare import Welfare, consumption_equivalent, welfare
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
