"""Priors, stated as economists state them. See `docs/writing-models.md`."""

from .model.priors import *  # noqa: F403
from .model.priors import __all__ as __all__
