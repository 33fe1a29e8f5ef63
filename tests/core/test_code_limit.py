import subprocess
import sys

import pytest

SCRIPT = """
import jax, numpy as np
from dsgejax import Model
from dsgejax.core import _code_limit
_code_limit._SECONDS = 0
functions = [jax.jit(lambda x, k=k: jax.numpy.sin(x) + k) for k in range(20)]
for function in functions:
    function(1.0)
full = _code_limit._SAFE_SHARE = _code_limit._share_used() - 1e-4
jax.jit(lambda x: x * 3)(1.0)
assert 0 < _code_limit._share_used() < full and np.isclose(functions[3](0.0), 3)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_compiled_code_is_released_near_the_limit():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
