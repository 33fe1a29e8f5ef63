"""The programs that read what dsgejax writes: a browser and LaTeX. A test skips where its program is missing."""

import shutil
import subprocess

import pytest


def require(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"{names[0]} is not installed")


def compile_latex(document, folder):
    """The log of a run of pdfLaTeX that must end well."""
    (folder / "paper.tex").write_text(document, encoding="utf-8")
    command = [require("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    return (folder / "paper.log").read_text(errors="replace")


class Browser:
    """`faults` lists errors on its pages, files that are missing, and attempts to reach a network."""

    def __enter__(self):
        program = require("chromium", "chromium-browser", "google-chrome")
        self._driver = pytest.importorskip("playwright.sync_api").sync_playwright().start()
        self._browser = self._driver.chromium.launch(executable_path=program)
        self.faults = []
        return self

    def open(self, path):
        page = self._browser.new_page(offline=True)
        page.on("requestfailed", lambda request: self.faults.append(request.url))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.goto(path.as_uri())
        return page

    def __exit__(self, *_):
        self._browser.close()
        self._driver.stop()
