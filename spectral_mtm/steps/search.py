"""All rows of a user's step: on given states or on those that it reaches, here or in workers."""

from __future__ import annotations

import random
from collections.abc import Hashable, Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ..arithmetic.base import Numbers, Weight
from ..errors import InputError, shown
from ..inputs.state_forms import require_comparable
from ..progress import Progress
from ..size_limits import changed_limits, limit, limits
from .forecast import PROBES, Forecast, bounds, refusal
from .program import Program
from .rows import Rows, open_rows
from .walk import Run

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TASKS = 64  # at most, handed to an executor at once


class _Batch(NamedTuple):
    laws: list[dict[Hashable, Weight]]
    paths: int
    precision: float
    grain: float


class Search:
    """The states so far, in the order in which they were met, and the rows that are done."""

    def __init__(self, program: Program, numbers: Numbers, is_open: bool) -> None:
        self.program, self.numbers, self.is_open = program, numbers, is_open
        self.states: list[Hashable] = []
        self.positions: dict[Hashable, int] = {}
        self.rows: dict[int, dict[int, Weight]] = {}
        self.precision = 0.0  # of the coarsest float that the step gave
        self.grain = 0.0  # see `Amounts`
        self._waiting: list[int] = []
        self._paths, self._random = 0, random.Random(0)
        self._forecast = Forecast(self.states, is_open)

    def explore(self, roots: Iterable[Hashable], executor: Executor | None) -> None:
        """Work out the rows of some states, and if the search is open, of all they lead to."""
        for root in roots:
            if root not in self.positions:
                self._add(root)
        self._forecast.require(self._paths)
        with Progress("enumerating", len(self.states)) as self._bar:
            # Symbols gather conditions as they are compared, which a worker could not pass back.
            self._here(executor is None or self.numbers.symbolic)
            while executor and self._waiting:
                self._in_workers(executor)

    def _here(self, to_the_end: bool) -> None:
        with open_rows(self.program, self.numbers, self.states[self._waiting[0]]) as rows:
            rows.look_ahead = partial(self._look_ahead, rows)
            while self._waiting:
                x = self._next()
                self._record(x, rows.row(self.states[x]))
                self._forecast.require(self._paths + rows.paths)
                if not to_the_end:
                    self._look_ahead(rows, None)
                    break
        self._paths += rows.paths
        self.precision = max(self.precision, rows.amounts.precision)
        self.grain = max(self.grain, rows.amounts.grain)

    def _in_workers(self, executor: Executor) -> None:
        waiting, self._waiting = self._waiting, []
        count = min(_TASKS, -(-len(waiting) // 4))
        shares = [waiting[task::count] for task in range(count)]
        job = partial(_work, self.program, self.numbers, changed_limits())
        futures = [executor.submit(partial(job, [self.states[x] for x in xs])) for xs in shares]
        try:
            for share, future in zip(shares, futures, strict=True):
                batch = future.result()
                for x, law in zip(share, batch.laws, strict=True):
                    self._record(x, law)
                self._paths += batch.paths
                self.precision = max(self.precision, batch.precision)
                self.grain = max(self.grain, batch.grain)
                self._forecast.require(self._paths)
        finally:
            for future in futures:
                future.cancel()

    def _next(self) -> int:
        """Take many states in a random order, so that the first rows are a fair sample."""
        waiting = self._waiting
        if len(waiting) <= 64:
            return waiting.pop(0)
        place = self._random.randrange(len(waiting))
        waiting[place], waiting[-1] = waiting[-1], waiting[place]
        return waiting.pop()

    def _record(self, x: int, law: dict[Hashable, Weight]) -> None:
        self.rows[x] = {self._position(x, end): chance for end, chance in law.items()}
        self._bar.advance(total=len(self.states))

    def _position(self, x: int, end: Hashable) -> int:
        if end not in self.positions:
            if not self.is_open:
                raise not_a_state(self.states[x], end)
            require_comparable(end)
            self._add(end)
        return self.positions[end]

    def _add(self, state: Hashable) -> None:
        self._waiting.append(len(self.states))
        self.positions[state] = len(self.states)
        self.states.append(state)

    def _look_ahead(self, rows: Rows, call: Run | None) -> None:
        paths = self._paths + rows.paths
        if call is not None:
            probes = [probe for _ in range(PROBES) if (probe := rows.probe(call))]
            if probes and not any(probe.is_long for probe in probes):
                least, likely = bounds([probe.ways for probe in probes])
                if least > limit("paths"):
                    raise refusal("a draw.call of this step", likely, None)
        else:
            probes = []
            for _ in range(PROBES):
                x = self._random.randrange(len(self.states))
                with rows.blaming(self.states[x]):
                    if probe := rows.probe(rows.run_from(self.states[x])):
                        self._position(x, probe.end)
                        probes.append(probe)
            if rows.has_loop or len(probes) < PROBES or any(probe.is_long for probe in probes):
                self._forecast.learn_from_rows(paths, len(self.rows))
            else:
                self._forecast.learn_from_probes([probe.ways for probe in probes])
        self._forecast.require(paths)


def _work(
    program: Program, numbers: Numbers, changed: dict[str, float], states: list[Hashable]
) -> _Batch:
    with limits(**changed), open_rows(program, numbers, states[0]) as rows:
        rows.look_ahead = lambda _: Forecast(states, False).require(rows.paths)
        laws = [rows.row(state) for state in states]
    return _Batch(laws, rows.paths, rows.amounts.precision, rows.amounts.grain)


def not_a_state(start: Hashable, end: object) -> InputError:
    forgot = " Does it lack a `return`?" * (end is None)
    return InputError(
        f"the step from state {shown(start)} returned {shown(end)}, which is not one of the "
        f"states.{forgot}"
    )
