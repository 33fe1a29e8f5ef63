"""What drives a result, and what the data can tell apart."""

from ._determinacy import determinacy_map, determinacy_margin
from ._global import GlobalSensitivity, global_sensitivity
from ._identification import Identification, identification
from ._local import delta_method, sensitivity

__all__ = [
    "GlobalSensitivity",
    "Identification",
    "delta_method",
    "determinacy_map",
    "determinacy_margin",
    "global_sensitivity",
    "identification",
    "sensitivity",
]
