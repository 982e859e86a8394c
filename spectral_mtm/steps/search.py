"""Computes all rows of a user's step, on given states or by a search from a starting state.

Rows are computed in this process, or in the workers of an executor.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arithmetic.base import Numbers, Weight
from ..errors import Error, InputError, shown
from ..inputs.state_labels import require_comparable
from ..progress import Progress
from ..size_limits import changed_limits, limit, limits, require
from .generators import InternalRandom
from .markov_checks import open_rows
from .number_reader import NeedsNumbers
from .path_estimate import PROBES, PathEstimate, mean_bounds, too_many_paths
from .program import Program
from .rows import Probe, Rows
from .snapshots import Snapshot, form_of
from .walk import Run

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_TASKS = 64  # submitted to an executor at once
_SPARE_PATHS = 30_000  # further forms of the states get this many paths, plus twice the first's
_TIMED_PATHS = 2000  # after so many, the time so far says how long the rest will take
_MAX_IN_ORDER = 64  # more waiting states than this are taken in a random order
# The rows of two forms of a state may differ by this much: one form may be in float32, and a
# probability that is computed as 1 - p has an absolute error.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-6, 1e-14


class _Start(NamedTuple):
    x: int
    snapshot: Snapshot
    is_result: bool  # the step returned it; otherwise the user gave it


class _Row(NamedTuple):
    law: dict[Hashable, Weight]
    paths: int
    results: list[Snapshot]  # in forms that were new
    converted: str = ""  # a caveat, if the step's result had to be converted to the user's form


class _Batch(NamedTuple):
    rows: list[_Row]
    precision: float
    absolute_error: float
    caveats: list[str]
    has_more_forms: bool
    left_out: list[str]


class Search:
    """The states found so far, in order of discovery, and their rows.

    If `is_open`, new states are added as the step reaches them; otherwise they are an error.
    A row is computed for each form of a state (see `form_of`) that the step is given or returns.
    These rows must agree, or the process on the labels would not be a Markov chain.
    """

    def __init__(self, program: Program, numbers: Numbers, is_open: bool) -> None:
        self.program, self.numbers, self.is_open = program, numbers, is_open
        self.states: list[Hashable] = []
        self.snapshots: list[Snapshot] = []  # of each state, in its first form
        self.positions: dict[Hashable, int] = {}
        self.rows: dict[int, dict[int, Weight]] = {}
        self.is_allowed: Callable[[Hashable], bool] = lambda state: True  # by the target
        self.precision = 0.0  # see `NumberReader`
        self.absolute_error = 0.0  # see `NumberReader`
        self.converted = ""  # see `_Row`
        self._caveats: dict[str, None] = {}
        self._has_more_forms = self._has_workers = False
        self.left_out: dict[str, None] = {}  # sentences on branches that are rarer than rounding
        self._waiting: list[_Start] = []
        self._results: dict[Hashable, list[Snapshot]] = {}  # the forms that are still to be tried
        self._forms: set[tuple[Hashable, object]] = set()
        self._paths, self._further_paths, self._random = 0, 0, InternalRandom(0)
        self._estimate = PathEstimate(self.states, is_open)

    @property
    def caveats(self) -> list[str]:
        """Sentences on possible memory between calls that could not be ruled out."""
        sentences = [*self.program.caveats, *self._caveats, *filter(None, [self.converted])]
        untried = (forms for label, forms in self._results.items() if label in self.positions)
        if self._has_more_forms or any(untried):
            sentences.append(
                "The step returns states that count as one but differ in their types, their order "
                "or their attributes, in more ways than were tried. Converting each entry, as by "
                "int(), gives a state one form."
            )
        return sentences

    def explore(self, roots: Iterable[Snapshot], executor: Executor | None) -> None:
        """Compute the rows of some states and, if the search is open, of all that they lead to."""
        for root in roots:
            if root.label not in self.positions:
                self._forms.add((root.label, form_of(root.state)))
                self._add(root, is_result=False)
        if not self._waiting:
            return
        self._estimate.require(self._paths)
        self._has_workers = executor is not None
        with Progress("enumerating", len(self.states)) as self._bar:
            # Comparing symbols records conditions, which a worker could not pass back.
            self._run_locally(executor is None or self.numbers.symbolic)
            while executor and self._waiting:
                self._run_in_workers(executor)
            if executor and self._has_work():
                self._run_in_workers(executor)
            if self._has_work():  # each task has a fixed cost, and more forms come a few at a time
                self._run_locally(to_the_end=True)

    def _has_work(self) -> bool:
        """Return whether a row is waiting, after queueing further forms if none was."""
        if not self._waiting and self._has_spare_paths():
            self._results = {label: forms for label, forms in self._results.items() if forms}
            self._waiting = [
                _Start(self.positions[label], forms.pop(), True)
                for label, forms in self._results.items()
                if label in self.positions
            ]
        return bool(self._waiting)

    def _has_spare_paths(self) -> bool:
        return self._further_paths < 2 * self._paths + _SPARE_PATHS

    def _run_locally(self, to_the_end: bool) -> None:
        with open_rows(self.program, self.numbers, self._waiting[0].snapshot) as rows:
            while self._has_work():
                start, before = self._next(), rows.paths
                check = _require_paths if start.x in self.rows else self._check_size
                rows.check_size = partial(check, rows, before)
                self._record(start, _row(rows, start))
                if not to_the_end:
                    self._check_size(rows, rows.paths, None)
                    break
        self._merge(_batch(rows, []))

    def _run_in_workers(self, executor: Executor) -> None:
        waiting, self._waiting = self._waiting, []
        count = min(_MAX_TASKS, math.ceil(len(waiting) / 4))
        shares = [waiting[task::count] for task in range(count)]
        job = partial(_run_batch, self.program, self.numbers, changed_limits())
        futures = [executor.submit(partial(job, share)) for share in shares]
        try:
            for share, future in zip(shares, futures, strict=True):
                batch = future.result()
                for start, row in zip(share, batch.rows, strict=True):
                    self._record(start, row)
                self._merge(batch)
        finally:
            for future in futures:
                future.cancel()

    def _merge(self, batch: _Batch) -> None:
        self.precision = max(self.precision, batch.precision)
        self.absolute_error = max(self.absolute_error, batch.absolute_error)
        self._caveats |= dict.fromkeys(batch.caveats)
        self._has_more_forms |= batch.has_more_forms
        self.left_out |= dict.fromkeys(batch.left_out)

    def _next(self) -> _Start:
        """Pop a waiting state; a random one if there are many, to make early rows a fair sample."""
        waiting = self._waiting
        if len(waiting) <= _MAX_IN_ORDER:
            return waiting.pop(0)
        place = self._random.randrange(len(waiting))
        waiting[place], waiting[-1] = waiting[-1], waiting[place]
        return waiting.pop()

    def _record(self, start: _Start, row: _Row) -> None:
        x = start.x
        self._add_forms(row.results)
        law = {self._position(x, end): chance for end, chance in row.law.items()}
        self.converted = self.converted or row.converted
        if x in self.rows:
            self._further_paths += row.paths
            self._require_same(start, law)
            return
        self.rows[x], self._paths = law, self._paths + row.paths
        if row.converted:
            self.snapshots[x] = self.program.as_given(self.states[x])
        self._bar.advance(total=len(self.states))
        self._estimate.require(self._paths)

    def _add_forms(self, results: list[Snapshot]) -> None:
        for result in results:
            if (key := (result.label, form_of(result.state))) not in self._forms:
                self._forms.add(key)
                self._results.setdefault(result.label, []).append(result)

    def _require_same(self, start: _Start, law: dict[int, Weight]) -> None:
        first = self.rows[start.x]
        if law == first:
            return
        a, b = (
            self.numbers.from_step_values(np.array([row.get(y, 0) for y in first | law], object))
            for row in (first, law)
        )
        if not self.numbers.equal(a, b, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE).all():
            raise InputError(
                f"the step returns {start.snapshot.state!r}, and goes on from that in another way "
                f"than from {self.snapshots[start.x].state!r}, though both count as one state. "
                "Give the states in the type that the step returns, return one type only, and let "
                "nothing matter that equality does not see, such as the order of a dict."
            )

    def _position(self, x: int, end: Hashable) -> int:
        if end not in self.positions:
            if not self.is_open:
                raise not_a_state(self.states[x], end)
            require_comparable(end)
            if not self.is_allowed(end):
                raise outside_the_target(self.states[x], end)
            self._add(self._results[end].pop(0), is_result=True)
        return self.positions[end]

    def _add(self, snapshot: Snapshot, is_result: bool) -> None:
        self._waiting.append(_Start(len(self.states), snapshot, is_result))
        self.positions[snapshot.label] = len(self.states)
        self.states.append(snapshot.label)
        self.snapshots.append(snapshot)

    def _check_size(self, rows: Rows, before: int, call: Run | None) -> None:
        """Estimate the total number of paths from random probes, and refuse if it is too large."""
        paths = self._paths + rows.paths - before
        if call is not None:
            probes = [probe for _ in range(PROBES) if (probe := rows.probe(call))]
            if probes and not any(probe.is_long for probe in probes):
                least, likely = mean_bounds([probe.tree_size for probe in probes])
                if least > limit("paths"):
                    raise too_many_paths("a draw.call of this step", likely, None)
        elif rows.enumerator.is_merging:  # later rows reuse the work, so nothing is extrapolated
            self._estimate.forget()
        else:
            probes = []
            for _ in range(PROBES):
                x = self._random.randrange(len(self.states))
                if probe := _probe(rows, self.snapshots[x]):
                    self._add_forms(_take_results(rows))
                    self._position(x, probe.end)
                    probes.append(probe)
            if len(probes) < PROBES or any(probe.is_long for probe in probes):
                self._estimate.learn_from_rows(paths, len(self.rows))
            else:
                self._estimate.learn_from_probes([probe.tree_size for probe in probes])
        self._estimate.require(paths)
        if not self._has_workers and paths >= _TIMED_PATHS:
            rows.watchdog.require_time(min(1, paths / (self._estimate.least * len(self.states))))
        self._bar.describe(f"enumerating, {paths:,} runs")


def _require_paths(rows: Rows, before: int, call: Run | None) -> None:
    require("paths", rows.paths - before, "enumerating this step from one state")


def _probe(rows: Rows, start: Snapshot) -> Probe | None:
    """Return a random path, or None if the step raises, as it will again when it is enumerated."""
    try:
        with rows.locating_errors(start):
            return rows.probe(rows.run_from(start))
    except (Error, NeedsNumbers):
        raise
    except Exception:
        return None


def _take_results(rows: Rows) -> list[Snapshot]:
    results, rows.results = rows.results, []
    return results


def _row(rows: Rows, start: _Start) -> _Row:
    """Compute a row. If the step raises on its own result, retry in the form that the user gave."""
    before, state, converted = rows.paths, start.snapshot.state, ""
    try:
        law = rows.row(start.snapshot)
    except (Error, NeedsNumbers):
        raise
    except Exception as problem:
        given = rows.program.as_given(start.snapshot.label)
        if not start.is_result or form_of(given.state) == form_of(state):
            raise
        law = rows.row(given)
        converted = (
            f"The step raises {shown(problem)} on its own result {state!r}, so your loop is taken "
            f"to turn that into {given.state!r}."
        )
    return _Row(law, rows.paths - before, _take_results(rows), converted)


def _batch(rows: Rows, done: list[_Row]) -> _Batch:
    reader = rows.reader
    return _Batch(
        done,
        reader.precision,
        reader.absolute_error,
        rows.caveats,
        rows.has_more_forms,
        list(rows.left_out),
    )


def _run_batch(
    program: Program, numbers: Numbers, changed: dict[str, float], starts: list[_Start]
) -> _Batch:
    with limits(**changed), open_rows(program, numbers, starts[0].snapshot) as rows:
        rows.check_size = lambda _: PathEstimate(starts, False).require(rows.paths)
        done = [_row(rows, start) for start in starts]
    return _batch(rows, done)


def not_a_state(start: Hashable, end: object) -> InputError:
    forgot = " Does it lack a `return`?" if end is None else ""
    return InputError(
        f"the step from state {shown(start)} returned {shown(end)}, which is not one of the "
        f"states.{forgot}"
    )


def outside_the_target(start: Hashable, end: Hashable) -> InputError:
    return InputError(
        f"the step from state {shown(start)} returned {shown(end)}, and so leaves the states that "
        "the target gives a weight. If the sampler may pass through such a state, give it the "
        "weight 0."
    )
