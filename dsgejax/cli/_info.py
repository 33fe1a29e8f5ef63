"""The command `info`: what is installed, and which path computes."""

import importlib.metadata
import platform

from ..core import VERSION
from ._common import AsJson
from ._output import say, say_json

_LIBRARIES = "jax", "jaxlib", "numpy", "scipy", "numpyro", "arviz"


def info(as_json: AsJson = False) -> None:
    """Print the versions, the device, and whether the CPU kernel runs, or why not."""
    import jax

    from .. import native

    kernel, device = native.status(), jax.devices()[0]
    versions = {"dsgejax": VERSION, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _LIBRARIES}
    if as_json:
        facts = {"native": kernel.active, "reason": kernel.reason, "instructions": kernel.instructions}
        say_json({"versions": versions, "system": platform.platform(), "device": device.platform, **facts})
        return
    say(", ".join(f"{name} {version}" for name, version in versions.items()))
    say(f"System: {platform.platform()}")
    say(f"Device: {device.platform}" + f" ({device.device_kind})" * (device.device_kind != device.platform))
    say(f"On a CPU: {'the native kernel' if kernel.active else 'pure JAX'}. {kernel.reason}")
