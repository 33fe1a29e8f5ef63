"""Estimation by the distance between a model's impulse responses and those of a VAR, or any others."""

from ._match import match_responses
from ._result import Match

__all__ = ["Match", "match_responses"]
