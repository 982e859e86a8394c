"""The chain of a user's own code, for `from_step` and `from_sampler`.

This file reads the states and the target, and picks the number type. `steps/` enumerates the step.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arithmetic.base import FLOAT, Array
from ..arithmetic.floats import WIDE
from ..arithmetic.wide import Wide
from ..chain import Chain
from ..errors import InputError, note, shown
from ..inputs.executors import Workers, read_executor
from ..inputs.input_types import (
    Log,
    Point,
    Real,
    Target,
    Weights,
    as_vector,
    is_keyed,
    is_labelled_array,
    is_law,
)
from ..inputs.scalars import rounding_in
from ..inputs.state_labels import differs_from_label, in_order, label_of, require_comparable
from ..inputs.states import States
from ..inputs.weights import InputVector, choose_numbers, normalized, read_vector, weights_in
from ..kernel import Kernel
from ..model import Model, Properties, Simulator, Stepper
from ..size_limits import require
from ..steps.enumeration import kernel_of
from ..steps.explain import StepTrace
from ..steps.loops.graph import TRUNCATED
from ..steps.markov_checks import open_rows
from ..steps.neighbours import missed_state
from ..steps.number_reader import NeedsNumbers
from ..steps.program import Program
from ..steps.search import Search, not_a_state, outside_the_target
from ..steps.snapshots import Snapshot
from ..steps.watchdog import Watchdog

if TYPE_CHECKING:
    from concurrent.futures import Executor


class UserStep(Model):
    """A user's step, whose matrix has been enumerated."""

    has_formula = False
    # A state to which the target gives mass, and which the search did not find.
    missed: Hashable = None

    def __init__(self, search: Search, states: States, target: Array | None) -> None:
        self.program, self.states, self.size = search.program, states, len(states)
        self.name = getattr(self.program.function, "__name__", "step")
        self.numbers, self.target = WIDE if isinstance(target, Wide) else search.numbers, target
        self._step_numbers = search.numbers
        self.properties = Properties(is_built_in=False, absolute_error=search.absolute_error)
        place = {search.positions[label_of(label)]: x for x, label in enumerate(states.labels)}
        self.snapshots = [search.snapshots[x] for x in place]
        self.left_out = list(search.left_out)
        self.caveats, self.converts = search.caveats, bool(search.converted)
        rows = [{place[y]: chance for y, chance in search.rows[x].items()} for x in place]
        self.kernel = kernel_of(search.numbers, rows).with_precision(search.precision)

    def enumerate(self) -> Kernel:
        return self.kernel

    @contextmanager
    def trace_step(self, x: int, labels: Sequence[Hashable]) -> Iterator[StepTrace]:
        start = self.snapshots[x]
        with (
            open_rows(self.program, self._step_numbers, start) as rows,
            rows.locating_errors(start),
        ):
            yield StepTrace(rows.walk, rows.run_from(start), rows.law, lambda end: end)

    def user_steps(self) -> list[Model]:
        return [self]

    def step_work(self) -> float:
        return 10_000

    @property
    def simulator(self) -> Simulator:
        return _UserSimulator(self)


class _UserSimulator(Simulator):
    model: UserStep

    @contextmanager
    def running(self, generator: np.random.Generator) -> Iterator[Stepper]:
        last: dict[int, object] = {}  # a run hands the step its own result, as a user's loop would
        with (
            Watchdog() as watchdog,
            self.model.program.sampled(self.model.numbers, generator) as move,
        ):

            def step(x: int) -> int:
                snapshot = self.model.snapshots[x]
                end = watchdog.call(move, last[x] if x in last else snapshot.fresh())
                if (y := self.model.states.find(end)) is None:
                    raise not_a_state(snapshot.label, end)
                last.clear()
                if not self.model.converts:
                    last[y] = end
                return y

            yield step


def chain_of(
    kind_of_program: Callable[[Callable[..., object], object], Program],
    step: Callable[..., object],
    states: Iterable[object] | None,
    start: object,
    target: Target | None,
    exact: bool,
    at: Point,
    workers: Workers | None,
) -> Chain:
    """Enumerate a step in the first arithmetic that can hold all that it and its target give."""
    known, roots = _read_states(states, start)
    like = next((root.state for root in roots if differs_from_label(root.state)), roots[0].state)
    program, executor = kind_of_program(step, like), read_executor(workers, "step", step)
    kind, is_open = FLOAT, states is None
    while True:
        exact = exact or kind > FLOAT
        givens = [InputVector("step", np.ones(1, dtype=int), known.place, kind)]
        if target is not None:
            on = None if is_open and not _is_function(target) else known
            givens.append(_read_target(target, on, roots, exact))
        numbers = choose_numbers(givens, exact, at)
        if target is not None:
            weights_in(numbers, givens[-1])  # refuses bad weights before the work starts
        search = Search(program, numbers, is_open)
        try:
            if is_open:
                labels = _searched(search, roots[0], target, executor)
            else:
                search.explore(roots, executor)
                labels = known
        except NeedsNumbers as need:
            kind = need.kind
            continue
        for sentence in search.left_out:
            if sentence != TRUNCATED:  # which every unbounded loop needs; `verify` reports it
                note(sentence)
        if target is None:
            return Chain(UserStep(search, labels, None), labels)
        given = givens[-1]
        if is_open:
            given = _read_target(target, labels, map(program.as_given, labels.labels), exact)
        if given.kind > numbers.level:
            kind = given.kind
            continue
        model = UserStep(search, labels, normalized(numbers, "target", weights_in(numbers, given)))
        model.properties = replace(
            model.properties,
            is_searched=is_open and _is_function(target),
            target_precision=rounding_in(given.values),
        )
        if model.properties.is_searched:
            model.missed = missed_state(labels, partial(_has_mass, target, program))
        return Chain(model, labels)


def _read_states(states: Iterable[object] | None, start: object) -> tuple[States, list[Snapshot]]:
    """Return the labels to begin with, and each of those states as the user gave it."""
    if (states is None) == (start is None):
        raise InputError("give either the states, or start= to find them by search.")
    if states is None:
        require_comparable(label_of(start))
        return States([label_of(start)]), [Snapshot(start)]
    listed = states = np.asarray(states) if is_labelled_array(states) else states
    if isinstance(states, Iterable) and not isinstance(states, str | range):
        if getattr(states, "ndim", 0) != 1:
            states = listed = list(states)
        if any(map(differs_from_label, states)):
            listed = list(map(label_of, states))
    labels = States(listed)
    if not len(labels):
        raise InputError("states is empty.")
    require("paths", len(labels), "enumerating a step on so many states")
    return labels, list(map(Snapshot, states))


def _is_function(target: object) -> bool:
    inner = target.weights if isinstance(target, Log) else target
    return callable(inner) and not is_law(inner)


def _searched(
    search: Search, start: Snapshot, target: Target | None, executor: Executor | None
) -> States:
    """Return the states that a start leads to, and any others that the target gives a weight."""
    inner = as_vector(target.weights if isinstance(target, Log) else target)
    named, as_given = None, search.program.as_given
    if is_keyed(inner) or is_law(inner):
        named = read_vector("target", inner if is_law(inner) else dict.fromkeys(inner.keys(), 1))[1]  # type: ignore[union-attr]
        named.position(start.label, "start")
        search.is_allowed = lambda state: named.find(state) is not None
    search.explore([start], executor)
    if named is not None:
        search.explore(map(as_given, named.labels), executor)
        return States(in_order(list(dict.fromkeys([start.label, *named.labels]))))
    if target is not None and not _is_function(target):
        # A list of weights is for the states 0, 1, ..., of which the search may have missed some.
        own = read_vector("target", target)[1]  # type: ignore[arg-type]
        outside = [x for x, state in enumerate(search.states) if own.find(state) is None]
        if not outside:
            search.explore(map(as_given, own.labels), executor)
        elif len(search.states) != len(own) and outside[0] > 0:
            source = next(
                x for x, row in search.rows.items() if outside[0] in row and x not in outside
            )
            raise outside_the_target(search.states[source], search.states[outside[0]])
    return States(in_order(search.states))


def _read_target(
    target: Target, states: States | None, snapshots: Iterable[Snapshot], exact: bool
) -> InputVector:
    weights: Weights = target  # type: ignore[assignment]
    if _is_function(target):
        values = [_weight(target, snapshot) for snapshot in snapshots]
        weights = Log(values) if isinstance(target, Log) else values
    return read_vector("target", weights, states, exact)[0]


def _weight(target: Target, snapshot: Snapshot) -> Real:
    function = target.weights if isinstance(target, Log) else target
    try:
        return function(snapshot.fresh())  # type: ignore[operator]
    except Exception as problem:
        problem.add_note(
            f"This came from the target at {shown(snapshot.label)}. If that is no state, the step "
            "should not lead to it."
        )
        raise


def _has_mass(target: Target, program: Program, label: Hashable) -> bool:
    """Tell whether the target is positive at a label that may be no state, ignoring any error."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        weight = _weight(target, program.as_given(label))
        return bool((-math.inf if isinstance(target, Log) else 0) < weight < math.inf)  # type: ignore[operator]
    return False
