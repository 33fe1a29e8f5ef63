"""Data files as people save them, and the usual transformations."""

from . import transforms
from ._read import read_data

__all__ = ["read_data", "transforms"]
