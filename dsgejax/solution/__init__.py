"""First-order solutions under a rule, commitment or discretion."""

from ._solution import Solution, solve

__all__ = ["Solution", "solve"]
