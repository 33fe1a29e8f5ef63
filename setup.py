"""Adds the CPU kernel to the build. Without a compiler the package is installed all the same."""

import runpy
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

NATIVE = Path("dsgejax", "native")


class BuildWithKernel(build_py):
    def run(self) -> None:
        super().run()
        folder = NATIVE if self.editable_mode else Path(self.build_lib, NATIVE)
        runpy.run_path(str(NATIVE / "_build.py"))["build_or_note"](folder.resolve())


class ForOnePlatform(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(cmdclass={"build_py": BuildWithKernel}, distclass=ForOnePlatform)
