"""A path of a step, run again with real floats in place of its uniform numbers.

The objects that stand for uniform numbers are no floats, and some code can tell: it asks for their
type, or numpy raises a TypeError on them that the step catches. Floats that lie in the path's
intervals must lead the step to the same end, or the enumeration is not that of the real step.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable
from contextlib import suppress
from types import FrameType, TracebackType

from ...errors import Error, InputError, shown
from ..amounts import NeedsNumbers
from ..generators import OwnRandom
from ..lines import Line, Tracer, is_users, raised_at
from ..walk import Fork, Interruption, Run
from .dice import CONTINUOUS, Dice

ALL_PATHS = 20_000  # up to so many are run again, and after that one in `_STRIDE`
_STRIDE = 13
_THINNEST = 1e-7  # in a thinner interval, the rounding of the step's own floats could decide
_TRIES = 20  # to find floats that win their races in the order of the path


class RealFloats:
    """Holds paths against real floats, and keeps the first one that goes another way."""

    def __init__(self, dice: Dice) -> None:
        self.dice, self.random, self.paths = dice, OwnRandom(0), 0
        self.problem: InputError | None = None

    def on_leaf(self, run: Run, end: Hashable) -> None:
        if self.problem or not self._applies():
            return
        self.paths += 1
        if self.paths > ALL_PATHS and self.paths % _STRIDE:
            return
        walk, points = self.dice.walk, [self._floats()]
        forks, drawn = walk.forks[:], (self.dice.sources, self.dice.races)
        if points[0] is None or self._ends_at(end, run, forks, points[0]):
            return
        self.dice.sources, self.dice.races = drawn
        if (second := self._floats()) is None or self._ends_at(end, run, forks, second):
            return
        self.problem = InputError(
            f"on a path that ends at {shown(end)}, the step does something else with real floats "
            f"than with the objects that stand for them. {self._cause(run, forks)}"
        )

    def on_error(self, run: Run, problem: Exception) -> None:
        """Refuse the step for an exception that it does not raise with real floats."""
        is_ours = isinstance(problem, Error | NeedsNumbers)
        if is_ours or not self._applies() or (floats := self._floats()) is None:
            return
        walk = self.dice.walk
        if type(self._outcome(run, walk.forks[: walk.depth], floats)) is not type(problem):
            advice = " For numba, set NUMBA_DISABLE_JIT=1." if "numba" in sys.modules else ""
            raise InputError(
                "the step hands its random numbers to code in which they cannot be followed "
                f"({str(problem).strip().partition(chr(10))[0]}).{advice}"
            ).with_traceback(problem.__traceback__) from None

    def _applies(self) -> bool:
        dice = self.dice
        has_symbols = dice.numbers.symbolic and not dice.numbers.is_irrational
        return bool(dice.sources or dice.has_opaque) and dice.floats is None and not has_symbols

    def _floats(self) -> list[float] | None:
        """Return a value for each source of the last run; None if floats cannot be trusted to."""
        sources, races = self.dice.sources, self.dice.races
        for _ in range(_TRIES if races else 1):
            values: dict[int, float] = {}
            for source in sources:
                low, high = (float(end[0]) for end in source.interval)
                if high - low < _THINNEST:
                    return None
                if id(source) not in values:
                    members = source.order or [source]
                    shares = sorted(self.random.uniform(0.05, 0.95) for _ in members)
                    for member, share in zip(members, shares, strict=True):
                        values[id(member)] = low + share * (high - low)
            # A source of an earlier run has no value here, and the walk refuses it anyway.
            with suppress(KeyError):
                if all(a.at(values[id(a.source)]) < b.at(values[id(b.source)]) for a, b in races):
                    return [values[id(source)] for source in sources]
        return None

    def _ends_at(self, end: Hashable, run: Run, forks: list[Fork], floats: list[float]) -> bool:
        return bool(self._outcome(run, forks, floats) == end)

    def _outcome(self, run: Run, forks: list[Fork], floats: list[float]) -> object:
        """Return the end or the exception of a run that gets the path's discrete draws."""
        dice = self.dice
        discrete = [f for f in forks if not (type(f[0]) is tuple and f[0][0] is CONTINUOUS)]
        dice.floats = iter(floats)
        try:
            with dice.walk.aside(discrete, longest=-1):
                return dice.walk.run(run)
        except (Exception, Interruption) as problem:
            return problem
        finally:
            dice.floats = None

    def _cause(self, run: Run, forks: list[Fork]) -> str:
        """Replay the path, and look for an exception that the step has caught."""
        caught: list[str] = []
        lines: list[Line] = []

        def traced(frame: FrameType, event: str, value: object) -> Tracer | None:
            if not is_users(frame):
                return None
            lines.append(Line(frame.f_code.co_filename, frame.f_lineno))
            if event == "exception":
                assert isinstance(value, tuple) and isinstance(value[2], TracebackType | None)
                if not isinstance(problem := value[1], StopIteration | GeneratorExit):
                    where = raised_at(problem.with_traceback(value[2]))
                    caught.append(f"It catches {shown(problem)}, which those cause.{where}")
            return traced

        before, walk = sys.gettrace(), self.dice.walk
        sys.settrace(traced)
        try:
            with walk.aside(forks), suppress(Exception, Interruption):
                walk.run(run)
        finally:
            sys.settrace(before)
        if caught:
            return caught[-1]
        return (
            "It may ask for their type or their text, mix them with NaN, or rely on whether their "
            "comparisons give Python's booleans or numpy's."
            + (f" The step starts at {lines[0]}." if lines else "")
        )
