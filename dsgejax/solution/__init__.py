"""Solving a model under a rule, commitment or discretion, and saying why where that fails.

`Solution` is what users hold. It has a `Rule` for each regime.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._dynamics import Dynamics, coast, follow, responses
    from ._edge import FORWARD_SCALE, forward_matrix
    from ._first_order import describe_equations
    from ._rule import (
        Rule,
        is_solver_alone,
        joint_status,
        levels_of,
        loading_of,
        plan_of,
        rows_of,
        solve_rule,
        solve_rules,
        status_before_solving,
    )
    from ._solution import (
        Solution,
        raise_failure,
        require_model,
        solve,
    )
    from ._system import System
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
