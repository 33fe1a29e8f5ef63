"""A progress bar on a terminal or in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 30

Report = Callable[[str, int, int], None]
"""Told the stage, the iterations done and the iterations planned."""


def unreported(stage: str, done: int, planned: int) -> None:
    """The `Report` of a run that nobody watches."""


@contextmanager
def progress_bar(shown: bool) -> Iterator[Report]:
    if not shown:
        yield unreported
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _Lines()
        return
    columns = progress.TextColumn("{task.description}"), progress.BarColumn(), progress.TaskProgressColumn()
    with progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=console, transient=True, refresh_per_second=2
    ) as bar:
        task = bar.add_task("Compiling", total=None)
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total or None)


class _Lines:
    def __init__(self) -> None:
        self._began = self._printed = time.monotonic()
        self._stage = ""

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage != self._stage or now - self._printed > _SECONDS_BETWEEN_LINES:
            share = f" {done / total:.0%}" if total else ""
            print(f"[{now - self._began:4.0f} s] {stage}{share}", file=sys.stderr, flush=True)
            self._stage = stage
            self._printed = now
