"""Solving a model under a rule, commitment or discretion, and saying why where that fails.

First order comes first. Higher orders, constraints and perfect foresight start from the model's nonlinear equations.
`Solution` is what users hold. It has a `Rule` for each regime.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._diagnosis import doubts, explain, linearization, roots
    from ._dynamics import Dynamics, Moments, coast, follow, responses
    from ._edge import FORWARD_SCALE, forward_matrix
    from ._first_order import describe_equations
    from ._foresight import Foreseen, foresee, foresight_error, require_room_for
    from ._higher_order import (
        TINY_SCALE,
        Expanding,
        Expansion,
        columns_of,
        constants_of,
        equations_of,
        expand,
        expansion_error,
        solve_linear,
    )
    from ._method import LOOK_AHEAD, Method, Nonlinear, pruned_system
    from ._named import Levels, as_path, dated_levels, history, level_at, state_deviations
    from ._piecewise import Piecewise, PiecewiseState, Rules
    from ._polynomial import Polynomial
    from ._pruned import Belief, Pruned, Unpruned
    from ._regimes import Spells, spell_error
    from ._resting import named_residuals, resting_levels, stated_levels
    from ._rule import (
        Rule,
        is_solver_alone,
        joint_status,
        levels_of,
        loading_of,
        plan_of,
        rows_of,
        rule_at,
        solve_rule,
        solve_rules,
        status_before_solving,
    )
    from ._solution import (
        Solution,
        binding_names,
        raise_failure,
        require_linear,
        require_model,
        solve,
    )
    from ._stacked import Problem
    from ._system import System
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
