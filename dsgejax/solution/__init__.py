"""First-order solutions under a rule, commitment or discretion."""

from ._first_order import solve_linear
from ._solution import Solution, solve

__all__ = ["Solution", "solve", "solve_linear"]
