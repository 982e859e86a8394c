"""Checks the stand-ins for uniform numbers by running each path again with concrete floats.

Some code can tell a stand-in from a float: it may ask for its type, or catch a TypeError that numpy
raises on it. Floats from the intervals of a path must lead the step to the same state as the
stand-ins did. Otherwise the enumeration does not describe the real step.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable
from contextlib import suppress
from itertools import pairwise
from types import FrameType, TracebackType

from ...errors import Error, InputError, shown
from ..generators import InternalRandom
from ..number_reader import NeedsNumbers
from ..source_lines import Line, Tracer, is_user_code, raised_at
from ..walk import REQUEST, ChoicePoint, Interruption, Run
from .primitives import CONTINUOUS, PrimitiveDraws

ALL_PATHS = 20_000  # so many paths are all checked, and after that one in `_STRIDE`
_STRIDE = 13  # a prime, which is unlikely to match a period of the tree
_MIN_WIDTH = 1e-7  # in a narrower interval, the step's own rounding could change the path
_TRIES = 20  # to sample floats that give each exponential race the same winner as on the path


class FloatCheck:
    """Reruns paths with floats, and records the first on which the step behaves differently."""

    def __init__(self, primitives: PrimitiveDraws) -> None:
        self.primitives, self.random, self.paths = primitives, InternalRandom(0), 0
        self.problem: InputError | None = None

    def on_leaf(self, run: Run, end: Hashable) -> None:
        if self.problem or not self._applies():
            return
        self.paths += 1
        if self.paths > ALL_PATHS and self.paths % _STRIDE:
            return
        walk, first = self.primitives.walk, self._sample_floats()
        primitives, choices = self.primitives, walk.choices[:]
        drawn = primitives.variates, primitives.races, primitives.spacings
        if first is None or self._ends_at(end, run, choices, first):
            return
        primitives.variates, primitives.races, primitives.spacings = drawn
        if (second := self._sample_floats()) is None or self._ends_at(end, run, choices, second):
            return
        self.problem = InputError(
            f"on a path that ends at {shown(end)}, the step does something else with real floats "
            f"than with the objects that stand for them. {self._cause(run, choices)}"
        )

    def on_error(self, run: Run, problem: Exception) -> None:
        """Refuse the step for an exception that it does not raise with real floats."""
        is_internal = isinstance(problem, Error | NeedsNumbers)
        if is_internal or not self._applies() or (concrete_floats := self._sample_floats()) is None:
            return
        walk = self.primitives.walk
        if type(self._outcome(run, walk.choices[: walk.depth], concrete_floats)) is not type(
            problem
        ):
            advice = " For numba, set NUMBA_DISABLE_JIT=1." if "numba" in sys.modules else ""
            raise InputError(
                "the step hands its random numbers to code in which they cannot be followed "
                f"({str(problem).strip().partition(chr(10))[0]}).{advice}"
            ).with_traceback(problem.__traceback__) from None

    def _applies(self) -> bool:
        primitives = self.primitives
        has_symbols = primitives.numbers.symbolic and not primitives.numbers.is_irrational
        return (
            bool(primitives.variates or primitives.has_opaque)
            and primitives.concrete_floats is None
            and not has_symbols
        )

    def _sample_floats(self) -> list[float] | None:
        """Sample a float for each variate, consistent with the last path; None if that fails."""
        variates, races = self.primitives.variates, self.primitives.races
        spacings = self.primitives.spacings
        for _ in range(_TRIES if races else 1):
            values: dict[int, float] = {}
            for variate in (*variates, *(q for _, quotients in spacings for q in quotients)):
                low, high = float(variate.interval[0][0]), float(variate.interval[1][0])
                if high - low < _MIN_WIDTH:
                    return None
                if not variate.order:
                    values[id(variate)] = low + self._share() * (high - low)
                elif id(variate) not in values:
                    shares = sorted(self._share() for _ in variate.order)
                    for member, share in zip(variate.order, shares, strict=True):
                        values[id(member)] = low + share * (high - low)
            for terms, quotients in spacings:
                sums = [0, *(values[id(quotient)] for quotient in quotients), 1]
                for term, (before, after) in zip(terms, pairwise(sums), strict=True):
                    values[id(term)] = math.exp(before - after)
            # A variate from an earlier run has no value here, and the walk refuses it anyway.
            with suppress(KeyError):
                if all(a.at(values[id(a.variate)]) < b.at(values[id(b.variate)]) for a, b in races):
                    return [values[id(variate)] for variate in variates]
        return None

    def _share(self) -> float:
        """Return a place in an interval, away from its ends."""
        return 0.05 + 0.9 * self.random.random()

    def _ends_at(
        self, end: Hashable, run: Run, choices: list[ChoicePoint], concrete_floats: list[float]
    ) -> bool:
        return bool(self._outcome(run, choices, concrete_floats) == end)

    def _outcome(
        self, run: Run, choices: list[ChoicePoint], concrete_floats: list[float]
    ) -> object:
        """Return the result or exception of a run with these floats and the same discrete draws."""
        primitives = self.primitives
        discrete = [choice for choice in choices if not _is_continuous(choice[REQUEST])]
        primitives.concrete_floats = iter(concrete_floats)
        try:
            with primitives.walk.from_prefix(discrete, max_draws=-1):
                return primitives.walk.run(run)
        except (Exception, Interruption) as problem:
            return problem
        finally:
            primitives.concrete_floats = None

    def _cause(self, run: Run, choices: list[ChoicePoint]) -> str:
        """Replay the path, and look for an exception that the step has caught."""
        caught: list[str] = []
        lines: list[Line] = []

        def traced(frame: FrameType, event: str, value: object) -> Tracer | None:
            if not is_user_code(frame):
                return None
            lines.append(Line(frame.f_code.co_filename, frame.f_lineno))
            if event == "exception":
                assert isinstance(value, tuple) and isinstance(value[2], TracebackType | None)
                if not isinstance(problem := value[1], StopIteration | GeneratorExit):
                    where = raised_at(problem.with_traceback(value[2]))
                    caught.append(f"It catches {shown(problem)}, which those cause.{where}")
            return traced

        before, walk = sys.gettrace(), self.primitives.walk
        sys.settrace(traced)
        try:
            with walk.from_prefix(choices), suppress(Exception, Interruption):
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


def _is_continuous(request: object) -> bool:
    return type(request) is tuple and request[0] is CONTINUOUS
