"""Adds the CPU kernel to the build. Without a compiler the package is installed all the same."""

import runpy
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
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


class ForAnyPython(bdist_wheel):
    """The kernel is loaded by ctypes, so one wheel serves every Python on its platform."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(cmdclass={"build_py": BuildWithKernel, "bdist_wheel": ForAnyPython}, distclass=ForOnePlatform)
