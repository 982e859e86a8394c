"""Stops a user's step that loops for ever without drawing."""

from __future__ import annotations

import signal
import threading

from ..errors import TooLarge
from ..size_limits import limit


class Watchdog:
    """Raises `TooLarge` when it is not fed for `step_seconds` of processor time.

    It needs a Unix timer and the main thread, and stands back if that timer is in use.
    """

    def __init__(self) -> None:
        self.seconds = limit("step_seconds")
        self.active = (
            self.seconds < 1e8  # three years; the timer cannot count much further
            and hasattr(signal, "setitimer")
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
        )
        self.hungry = 0

    def feed(self) -> None:
        self.hungry = 0

    def __enter__(self) -> Watchdog:
        if self.active:
            signal.signal(signal.SIGVTALRM, self._tick)
            signal.setitimer(signal.ITIMER_VIRTUAL, self.seconds / 10, self.seconds / 10)
        return self

    def __exit__(self, *exception: object) -> None:
        if self.active:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, signal.SIG_DFL)

    def _tick(self, *arguments: object) -> None:
        self.hungry += 1
        if self.hungry > 10:
            raise TooLarge(
                f"one call of the step ran for {self.seconds:g} seconds, so it may never end. "
                "To raise the limit, use `with sm.limits(step_seconds=...)`."
            )
