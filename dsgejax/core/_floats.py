"""Numbers that may be traced."""

import numpy as np
from jax import Array

Floats = np.ndarray | Array
"""An array on the host or on a device."""
Scalar = float | Floats
"""One number."""
