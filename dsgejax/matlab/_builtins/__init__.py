"""The functions that MATLAB code can call. Each file enters its own in `BUILTINS`."""

from . import algebra, arrays, containers, elementary, files, reductions, sets, solvers, strings, workspace
from .registry import BUILTINS, Builtin, Context
from .skipped import PRINTING, skipped_kind
