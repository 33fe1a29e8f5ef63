"""Dynare model files: macro expansion, statements, their meaning, and the model that they define."""

from dsgejax.io._dynare._load import load_mod

__all__ = ["load_mod"]
