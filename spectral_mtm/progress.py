"""A progress bar that appears only on a terminal, and only once the work turns out to be long."""

from __future__ import annotations

import sys
import threading
from typing import Any, ClassVar

_DELAY = 0.7  # seconds


class Progress:
    """A context manager that shows a bar. Without a total, the bar only shows activity.

    A nested one adds a line to the same display.
    """

    _outermost: ClassVar[Progress | None] = None

    def __init__(self, description: str, total: int | None = None) -> None:
        self.bar: Any = None
        if Progress._outermost:
            self.bar = Progress._outermost.bar
            self.task = self.bar.add_task(description, total=total)
        elif sys.stderr.isatty():
            from rich import console, progress

            columns = (*progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn())
            terminal = console.Console(stderr=True)
            self.bar = progress.Progress(
                *columns, console=terminal, transient=True, redirect_stdout=sys.stdout.isatty()
            )
            self.task = self.bar.add_task(description, total=total)
            self.timer = threading.Timer(_DELAY, self.bar.start)

    def __enter__(self) -> Progress:
        if hasattr(self, "timer"):
            Progress._outermost = self
            self.timer.start()
        return self

    def advance(self, description: str | None = None, total: int | None = None) -> None:
        if self.bar:
            self.bar.update(self.task, advance=1, description=description, total=total)

    def describe(self, description: str) -> None:
        if self.bar:
            self.bar.update(self.task, description=description)

    def __exit__(self, *exception: object) -> None:
        if hasattr(self, "timer"):
            Progress._outermost = None
            self.timer.cancel()
            self.timer.join()
            self.bar.live.stop()
        elif self.bar:
            self.bar.remove_task(self.task)
