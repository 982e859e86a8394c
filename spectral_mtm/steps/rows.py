"""Rows of the matrix of a user's step, which is checked while it runs."""

from __future__ import annotations

import random
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arithmetic.base import Numbers, Weight
from ..errors import Error, InputError, TooLarge, Undecided, shown
from ..inputs.state_forms import form_of, label_of
from ..size_limits import limit
from .amounts import Amounts, NeedsNumbers
from .draw import endless
from .lines import raised_at
from .loops import Junction, looped_law
from .memory import Memory
from .program import Move, Program
from .walk import Fork, Long, NotRepeatable, Run, Walk
from .watchdog import Watchdog

_FORMS = 64  # at most, of the results that differ in form from the copies that the step is given
_REPLAYS = 1024  # at least, to find a step with memory or randomness of its own


class _Seen(NamedTuple):
    start: Hashable
    run: Run
    forks: list[Fork]
    end: Hashable


class Probe(NamedTuple):
    """One path, taken with no regard to probabilities."""

    end: Hashable
    ways: float  # the product of its numbers of options, whose mean is the number of paths
    is_long: bool


class Rows:
    """Works out one row after another. `open_rows` makes one."""

    move: Move

    def __init__(self, program: Program, numbers: Numbers, watchdog: Watchdog) -> None:
        self.program, self.watchdog, self.walk = program, watchdog, Walk(numbers)
        self.amounts, self.random = Amounts(numbers, program.decimals), random.Random(0)
        self.paths, self.has_loop = 0, False
        self.look_ahead: Callable[[Run | None], None] | None = None  # told of a `draw.call`
        self.walk.on_leaf, self._next_look = self._leaf, 2000.0
        self._seen: list[_Seen] = []
        self._forms: dict[tuple[Hashable, object], object] = {}
        self._returned: object = None
        self._current: tuple[Hashable, Run | None] = None, None

    def row(self, start: Hashable) -> dict[Hashable, Weight]:
        """Return the probability of each state after one step."""
        run = self.run_from(start)
        self._current = start, run
        with self.blaming(start):
            return self.law(run)

    def run_from(self, start: Hashable, fresh: Callable[[], object] | None = None) -> Run:
        move, fresh, watchdog = self.move, fresh or self.program.maker(start), self.watchdog

        def run() -> Hashable:
            watchdog.hungry = 0
            self._returned = returned = move(fresh())
            end = label_of(returned)
            try:
                hash(end)
            except TypeError:
                raise InputError(
                    f"the step from state {shown(start)} returned {shown(end)}, which is not one "
                    "of the states. A state must be hashable, or a list, array, set or dict."
                ) from None
            return end

        return run

    def law(self, run: Run) -> dict[Hashable, Weight]:
        with suppress(Long):
            return self.walk.law(run, min(self.program.longest, limit("draws")))
        self.has_loop = True
        return looped_law(self.walk, run)

    def probe(self, run: Run) -> Probe | None:
        """Return a random path, or None if it passes the limit on draws."""
        walk, ways = self.walk, 1.0
        with walk.aside((), limit("draws"), self.random.randrange), suppress(Long, RecursionError):
            end = walk.run(run)
            for fork in walk.forks:
                ways = min(ways * len(fork[4][0]), 1e140)
            return Probe(end, ways, bool(walk.forks) and walk.forks[-1][5] > self.program.longest)
        return None

    def _leaf(self, run: Run, end: Hashable) -> None:
        self.paths += 1
        start, own = self._current
        if (self.paths < 2000 or self.paths % 13 == 0) and own and not isinstance(end, Junction):
            self._seen.append(_Seen(start, run, self.walk.forks[:], end))
            if run is own and len(self._forms) < _FORMS:
                self._note_form(end)
        if self.paths >= self._next_look:
            self._next_look = min(2 * self.paths, max(limit("paths"), self.paths) + 1)
            if self.look_ahead:
                self.look_ahead(None if run is own else run)

    def _note_form(self, end: Hashable) -> None:
        form = form_of(self._returned)
        if form is not None and form != form_of(self.program.maker(end)()):
            self._forms.setdefault((end, form), deepcopy(self._returned))

    def compare_forms(self) -> None:
        """Refuse a step that treats its own results otherwise than the copies that it is given."""
        self._current, self.look_ahead, most = (None, None), None, 1.25 * self.paths + 5000
        for (label, _), state in self._forms.items():
            with self.blaming(label):
                ours = its = self.law(self.run_from(label))
                with suppress(Exception):  # then its author's own loop must convert the result
                    its = self.law(self.run_from(label, partial(deepcopy, state)))
            numbers, ends = self.walk.numbers, ours | its
            a, b = (
                numbers.gathered(np.array([law.get(end, 0) for end in ends], object))
                for law in (ours, its)
            )
            if not numbers.equal(a, b, 1e-6, 1e-14).all():
                raise InputError(
                    f"the step returns {state!r}, and goes on from that in another way than from "
                    f"{self.program.maker(label)()!r}, though both count as one state. Give the "
                    "start in the form that the step returns, and do not rely on a dict's order."
                )
            if self.paths > most:
                return

    def replay_all(self, memory: Memory) -> None:
        """Run paths again in another order, where anything kept between calls would show."""
        seen = self._seen * -(-_REPLAYS // max(len(self._seen), 1))
        self.random.shuffle(seen)
        counters = memory.changed()
        for part in range(8):
            counts = [slot.get() for slot in counters]
            for path in seen[part::8]:
                self._replay(path)
            counters = [
                slot
                for slot, count in zip(counters, counts, strict=True)
                if type(count) is int and type(now := slot.get()) is int and now > count
            ]
        for slot in counters:  # the step may heed a count that takes long to reach
            kept = slot.get()
            try:
                for count in (-1, 0, 10**15):
                    for path in seen[:128]:
                        slot.set(count)
                        self._replay(path, forgiving=True)
            finally:
                slot.set(kept)

    def replay_one(self) -> None:
        self._replay(self.random.choice(self._seen))

    def _replay(self, path: _Seen, forgiving: bool = False) -> None:
        walk, most = self.walk, limit("draws")
        try:
            with walk.aside(path.forks, most), suppress(*[Exception] * forgiving):
                if walk.run(path.run) != path.end or len(walk.forks) != len(path.forks):
                    raise NotRepeatable
        except BaseException:
            with self.blaming(path.start):
                raise

    @contextmanager
    def blaming(self, start: Hashable) -> Iterator[None]:
        """Tell in any error where the step started, and which of its lines is at fault."""
        try:
            yield
        except NotRepeatable as problem:
            problem.args = problem.args or (start,)
            raise
        except Long as problem:
            raise TooLarge(f"{endless(limit('draws'))}{raised_at(problem)}") from None
        except NeedsNumbers:
            raise
        except (InputError, TooLarge, Undecided) as problem:
            if not getattr(problem, "has_line", False):
                problem.args = (f"{problem}{raised_at(problem)}",)
                problem.has_line = True  # type: ignore[union-attr]
            raise
        except Error:
            raise
        except Exception as problem:
            problem.add_note(f"This came from one of the outcomes of a step from {shown(start)}.")
            raise


@contextmanager
def open_rows(program: Program, numbers: Numbers, first: Hashable) -> Iterator[Rows]:
    """Give the rows of a step, and at the end refuse a step that they do not describe."""
    with Watchdog() as watchdog, ExitStack() as stack:
        rows = Rows(program, numbers, watchdog)
        stack.callback(setattr, rows.walk, "is_over", True)
        with program.replayed(rows.walk, rows.amounts, rows.law, first) as rows.move:
            memory = Memory(program.function, watchdog)
            try:
                yield rows
                rows.replay_all(memory)
                rows.compare_forms()
            except NotRepeatable as problem:
                (start,) = problem.args
                run = rows.run_from(start)
                culprit = memory.culprit(lambda: rows.probe(run)) or raised_at(problem)
                raise InputError(
                    f"the step from state {shown(start)} did not repeat itself when replayed "
                    f"with the same draws. {program.advice}{culprit}"
                ) from None
            if generators := program.is_stood_in and memory.used_generators():
                raise InputError(
                    f"the step uses a generator of its own. {program.advice}"
                    + memory.culprit(rows.replay_one, generators)
                )
