"""Differentiable Bayesian DSGE models in JAX. The public names are listed in `__init__.pyi`."""

from pathlib import Path

import lazy_loader

from . import _runtime

__version__ = "0.1.0"

_runtime.configure()

# Names load on first use, so that `dsgejax --help` does not wait for JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# In a checkout the bundled models lie beside the package, not inside it.
_root = Path(__file__).parent.parent
if (_root / "pyproject.toml").exists() and (_root / "models" / "smets_wouters.py").exists():
    _runtime.mount_package(f"{__name__}.models", _root / "models")
