"""The option `--device` of the commands that estimate."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..core import Device


class Platform(StrEnum):
    auto = "auto"
    cpu = "cpu"
    gpu = "gpu"


DeviceName = Annotated[Platform, typer.Option("--device", help="auto takes a GPU for wide batches alone.")]


def claim(platform: Platform) -> "Device":
    """The device on this machine. Call it before anything is computed, so that a missing one is an error at once."""
    import jax

    from ..core import Device, require_platform

    if platform == Platform.cpu:
        # JAX would otherwise start any GPU as well, and reserve most of its memory.
        jax.config.update("jax_platforms", "cpu")
    if platform != Platform.auto:
        require_platform(platform.value)
    return Device(platform=platform.value)
