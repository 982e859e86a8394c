"""Stops a user's step that takes too long, even if it catches every exception."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Callable
from math import inf
from types import FrameType

from ..advice import set_limit
from ..errors import TooLarge
from ..size_limits import LIMITS, changed_limits, limit, seconds_of_work
from .source_lines import Tracer, is_user_code

_TICKS = 10  # of the timer within the time limit
_MAX_TIMER = 1e7  # seconds; a timer cannot count much further
_MIN_SECONDS = 1  # that any enumeration gets, as setting up takes a part of that


class Watchdog:
    """Raises `TooLarge` when one `call` takes `step_seconds` of processor time.

    With `has_deadline`, all calls together get the limit on work, as the clock measures it. To stop
    a call that is running, this needs the main thread and a Unix timer that is not in use.
    """

    tracked_attributes = ()  # see `reachability`

    def __init__(self, has_deadline: bool = False) -> None:
        self.seconds = min(limit("step_seconds"), _TICKS * _MAX_TIMER)
        self._began, self._allowed = time.monotonic(), _seconds_allowed() if has_deadline else inf
        self._deadline = self._began + self._allowed
        self._timers: list[tuple[int, int]] = []  # each with its signal
        self._ticks: int | None = None  # since the present call began
        self._problem: BaseException | None = None
        self._hooks = sys.gettrace(), sys.getprofile()

    def __enter__(self) -> Watchdog:
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            self._start(signal.ITIMER_VIRTUAL, signal.SIGVTALRM, self.seconds / _TICKS, self._tick)
            self._start(signal.ITIMER_REAL, signal.SIGALRM, self._allowed, self._on_deadline)
        return self

    def _start(self, timer: int, number: int, seconds: float, handler: Callable[..., None]) -> None:
        if seconds < _MAX_TIMER and signal.getsignal(number) == signal.SIG_DFL:
            self._timers.append((timer, number))
            signal.signal(number, handler)
            signal.setitimer(timer, seconds, seconds)

    def __exit__(self, *exception: object) -> None:
        for timer, number in self._timers:
            signal.setitimer(timer, 0)
            signal.signal(number, signal.SIG_DFL)

    def require_time(self, share_done: float = 1) -> None:
        """Raise `TooLarge` if the time is up, or will be before the rest of the work is done."""
        if (needed := (time.monotonic() - self._began) / share_done) > self._allowed:
            raise _out_of_time(needed, self._allowed)

    def call(self, move: Callable[[object], object], x: object) -> object:
        """Run the step. If it was stopped, raise that error even if the step caught it."""
        if time.monotonic() > self._deadline:
            self.require_time()
        self._ticks = 0
        try:
            return move(x)
        finally:
            self._ticks = None
            if self._problem is not None:
                problem, self._problem = self._problem, None
                sys.setprofile(self._hooks[1])
                sys.settrace(self._hooks[0])
                raise problem

    def feed(self) -> None:
        """Restart the clock of the current call."""
        if self._ticks is not None:
            self._ticks = 0

    def force_exit(self, problem: BaseException) -> None:
        """Raise an exception at every further line of the step, so that no handler can stop it."""

        def trace(frame: FrameType, event: str, _: object) -> Tracer:
            if event == "line" and is_user_code(frame):
                raise problem
            return trace

        def arm(frame: FrameType | None, *_: object) -> None:
            """Reinstall the trace function, which Python removes each time that it raises."""
            while frame is not None and frame.f_code is not Watchdog.call.__code__:
                frame.f_trace, frame = trace, frame.f_back
            sys.settrace(trace)

        if self._problem is None:
            self._problem = problem
        sys.setprofile(arm)
        arm(sys._getframe())

    def _tick(self, *arguments: object) -> None:
        if self._ticks is None or _is_numba_compiling():
            return
        self._ticks += 1
        if self._ticks > _TICKS:
            problem = TooLarge(
                f"one call of the step ran for {self.seconds:g} seconds, so it may never end. "
                f"To raise the limit, use {set_limit('step_seconds')}."
            )
            self.force_exit(problem)
            raise problem

    def _on_deadline(self, *arguments: object) -> None:
        if self._ticks is not None:  # the call may be waiting, which takes no processor time
            self.force_exit(problem := _out_of_time(self._allowed, self._allowed))
            raise problem


def _seconds_allowed() -> float:
    """Return the limit on work in seconds. By default it grows with a raised limit on paths."""
    paths = min(limit("paths"), 1e300)
    scale = 1 if "work" in changed_limits() else max(1, paths / LIMITS["paths"][0])
    return max(scale * seconds_of_work(), _MIN_SECONDS)


def _out_of_time(needed: float, allowed: float) -> TooLarge:
    return TooLarge(
        f"enumerating this step takes at least {needed:.3g} seconds, and the limit on work allows "
        f"{allowed:.3g}. Fewer states or moves need less. To raise the limit, use "
        f"{set_limit('work')}, where 1e9 is a second."
    )


def _is_numba_compiling() -> bool:
    locks = sys.modules.get("numba.core.compiler_lock")
    return hasattr(locks, "global_compiler_lock") and locks.global_compiler_lock.is_locked()  # type: ignore[union-attr]
