"""The chain of a user's own code, with its states and its target."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..arithmetic.base import FLOAT, Array
from ..arithmetic.floats import WIDE
from ..arithmetic.wide import Wide
from ..chain import Chain, chain_with
from ..errors import InputError
from ..inputs.cells import rounding_in
from ..inputs.executors import Workers, read_executor
from ..inputs.forms import Log, Point, Target, Weights, is_keyed, is_law
from ..inputs.state_forms import form_of, in_order, label_of, needs_form, require_comparable
from ..inputs.states import States
from ..inputs.weights import Given, choose_numbers, normalized, read_vector, weights_in
from ..kernel import Kernel
from ..model import Model, Stepper
from ..size_limits import require
from ..steps.amounts import NeedsNumbers
from ..steps.enumeration import kernel_of
from ..steps.explain import OpenStep
from ..steps.program import Program
from ..steps.rows import open_rows
from ..steps.search import Search, not_a_state
from ..steps.watchdog import Watchdog

if TYPE_CHECKING:
    from concurrent.futures import Executor


class UserStep(Model):
    has_formula = is_trusted = False

    def __init__(self, search: Search, states: States, target: Array | None) -> None:
        self.program, self.states, self.size = search.program, states, len(states)
        self.name = getattr(self.program.function, "__name__", "step")
        self.numbers, self.target = WIDE if isinstance(target, Wide) else search.numbers, target
        self._step_numbers, self.grain = search.numbers, search.grain
        place = {search.positions[label]: x for x, label in enumerate(states.labels)}
        rows = [{place[y]: chance for y, chance in search.rows[x].items()} for x in place]
        self.kernel = kernel_of(search.numbers, rows).with_precision(search.precision)

    def enumerate(self) -> Kernel:
        return self.kernel

    @contextmanager
    def opened(self, x: int, labels: Sequence[Hashable]) -> Iterator[OpenStep]:
        start = self.states.labels[x]
        with open_rows(self.program, self._step_numbers, start) as rows, rows.blaming(start):
            yield OpenStep(rows.walk, rows.run_from(start), rows.law, lambda end: end)

    def stood_in(self) -> list[Model]:
        return [self] if self.program.is_stood_in else []

    def step_work(self) -> float:
        return 10_000

    @contextmanager
    def running(self, generator: np.random.Generator) -> Iterator[Stepper]:
        labels, program = self.states.labels, self.program
        maker = cache(lambda x: program.maker(labels[x]))
        last: dict[int, object] = {}  # a run hands the step its own result, as a user's loop would
        with Watchdog() as watchdog, program.sampled(self.numbers, generator) as move:

            def step(x: int) -> int:
                watchdog.feed()
                try:
                    end = move(last[x] if x in last else maker(x)())
                except Exception:
                    if x not in last or form_of(last[x]) == form_of(maker(x)()):
                        raise
                    end = move(maker(x)())  # the step cannot take its own result in that form
                if (y := self.states.find(end)) is None:
                    raise not_a_state(labels[x], end)
                last.clear()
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
    roots, like = _read_states(states, start)
    program, executor = kind_of_program(step, like), read_executor(workers, "step", step)
    kind, is_open = FLOAT, states is None
    known = _named_states(target, roots) if is_open else roots
    while True:
        exact = exact or kind > FLOAT
        givens = [Given("step", np.ones(1, dtype=int), known.place, kind)]
        if target is not None:
            on = None if is_open and not _is_function(target) else known
            givens.append(_read_target(target, on, program, exact))
        numbers = choose_numbers(givens, exact, at)
        if target is not None:
            weights_in(numbers, givens[-1])  # refuses bad weights before the work starts
        search = Search(program, numbers, is_open)
        try:
            labels = _explored(search, known, target, executor)
        except NeedsNumbers as need:
            kind = need.kind
            continue
        if target is None:
            return chain_with(UserStep(search, labels, None), labels, 0.0)
        given = _read_target(target, labels, program, exact) if is_open else givens[-1]
        if given.kind > numbers.level:
            kind = given.kind
            continue
        model = UserStep(search, labels, normalized(numbers, "target", weights_in(numbers, given)))
        model.is_searched = is_open and _is_function(target)
        return chain_with(model, labels, rounding_in(given.values))


def _read_states(states: Iterable[object] | None, start: object) -> tuple[States, object]:
    """Return the labels to begin with, and a state in the form that the step takes if not those."""
    if (states is None) == (start is None):
        raise InputError("give either the states, or start= to find them by search.")
    if states is None:
        require_comparable(label_of(start))
        states = [start if needs_form(start) else label_of(start)]
    like = None
    if isinstance(states, Iterable) and not isinstance(states, str | range):
        if getattr(states, "ndim", 0) != 1:
            states = list(states)
        if (like := next(filter(needs_form, states), None)) is not None:
            states = list(map(label_of, states))
    labels = States(states)
    if not len(labels):
        raise InputError("states is empty.")
    require("paths", len(labels), "enumerating a step on so many states")
    return labels, like


def _is_function(target: object) -> bool:
    inner = target.weights if isinstance(target, Log) else target
    return callable(inner) and not is_law(inner)


def _named_states(target: Target | None, start: States) -> States:
    """Return the start and the states that a target names, which a search may never reach."""
    inner = target.weights if isinstance(target, Log) else target
    if not (is_keyed(inner) or is_law(inner)):
        return start
    named = read_vector("target", inner if is_law(inner) else dict.fromkeys(inner.keys(), 1))[1]  # type: ignore[union-attr]
    return States(dict.fromkeys([*start.labels, *named.labels]))


def _explored(
    search: Search, known: States, target: Target | None, executor: Executor | None
) -> States:
    search.explore(known.labels, executor)
    if not search.is_open:
        return known
    if target is not None and not _is_function(target):
        # A list of weights is for the states 0, 1, ..., of which the search may have missed some.
        own = read_vector("target", target)[1]  # type: ignore[arg-type]
        if len(own) > len(search.states) and all(own.find(x) is not None for x in search.states):
            search.explore(own.labels, executor)
    return States(in_order(search.states))


def _read_target(target: Target, states: States | None, program: Program, exact: bool) -> Given:
    weights: Weights = target  # type: ignore[assignment]
    if _is_function(target):
        assert states is not None
        function = target.weights if isinstance(target, Log) else target
        values = [function(program.maker(label)()) for label in states.labels]  # type: ignore[operator]
        weights = Log(values) if isinstance(target, Log) else values
    return read_vector("target", weights, states, exact)[0]
