"""Enumerates a user's step from one state at a time, which gives one row of its matrix."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ..arithmetic.base import Numbers, Weight
from ..errors import Error, InputError, TooLarge, Undecided, shown
from ..inputs.state_labels import label_of
from ..size_limits import limit
from .draw import too_many_draws
from .generators import InternalRandom
from .loops.choice import Enumerator
from .loops.graph import CUT
from .number_reader import NeedsNumbers, NumberReader
from .program import Driver, Program
from .side_effects import SideEffects
from .snapshots import Snapshot, form_of
from .source_lines import raised_at
from .walk import DRAWS, OPTIONS, ChoicePoint, NotRepeatable, Run, TooManyDraws, Walk
from .watchdog import Watchdog

_MAX_FORMS = 128  # that are kept of one state
# The first paths are all kept for replaying, and then one in a prime number, which is unlikely to
# match a period of the tree.
_KEEP_ALL, _KEEP_ONE_IN = 2000, 13
_PIECED_PATHS = 160  # over the number of rows so far, which favours the first rows
_MAX_TREE_SIZE = 1e140  # so that its square, in a variance, does not overflow


class RecordedPath(NamedTuple):
    """One path that a run has taken."""

    start: Snapshot
    run: Run
    choices: list[ChoicePoint]
    end: Hashable


class Probe(NamedTuple):
    """A uniformly random path, for estimating the size of the tree."""

    end: Hashable
    tree_size: float  # the product of the branching factors
    is_long: bool


class Rows:
    """Computes rows, and keeps a sample of their paths. `markov_checks.open_rows` creates one."""

    driver: Driver

    def __init__(
        self, program: Program, numbers: Numbers, watchdog: Watchdog, effects: SideEffects
    ) -> None:
        self.program, self.watchdog, self.walk = program, watchdog, Walk(numbers)
        self.reader, self.random = NumberReader(numbers, program.decimals), InternalRandom(0)
        self.effects, self.paths = effects, 0
        self.enumerator = Enumerator(
            self.walk,
            program.function,
            program.max_draws,
            watchdog.require_time,
            effects.rewind,
            lambda: len(self._known),
        )
        self.left_out = self.enumerator.graph.left_out
        # Called now and then, with the run of the `draw.call` in progress if there is one.
        self.check_size: Callable[[Run | None], None] | None = None
        self.walk.on_leaf, self.walk.force_exit = self._leaf, watchdog.force_exit
        self._next_size_check = 2000.0  # paths
        self.starts: list[Snapshot] = []  # of the rows so far
        self.sample: list[RecordedPath] = []  # the first paths, and a share of the later ones
        self.results: list[Snapshot] = []  # of each state and form that the step has returned
        self.has_more_forms = False  # than are kept
        self.caveats: list[str] = []  # reasons to doubt that the step has no memory
        self._known: dict[Hashable, tuple[Hashable, set[object]]] = {}  # a label, and its forms
        self._current: Snapshot | None = None
        self._own_runs: set[Run] = set()  # as opposed to those of a `draw.call`

    def row(self, start: Snapshot) -> dict[Hashable, Weight]:
        """Return the probability of each state after one step."""
        run, kept = self.run_from(start), len(self.sample)
        self._current = start
        self._own_runs.add(run)
        try:
            with self.locating_errors(start):
                law = self.enumerator.law(run)
                if self.enumerator.is_merging:
                    self._check_merges(run)
        except Exception:
            del self.sample[kept:]
            raise
        finally:
            self._current = None
        self.starts.append(start)
        return law

    def run_from(self, start: Snapshot) -> Run:
        self.effects.include(start.classes)
        move, fresh, call = (
            start.guarded_against_mutation(self.driver.move),
            start.fresh,
            self.watchdog.call,
        )

        def run() -> Hashable:
            returned = call(move, fresh())
            end = label_of(returned)
            try:
                label, forms = self._known.get(end) or (None, None)
            except TypeError:
                raise InputError(
                    f"the step from state {shown(start.label)} returned {shown(end)}, which is not "
                    "one of the states. A state must be hashable, or a list, array, set or dict."
                ) from None
            if forms is None:  # the label is that of a copy, as the step may change its result
                self.results.append(first := Snapshot(returned))
                self._known[first.label] = first.label, {form_of(returned)}
                return first.label
            if (form := form_of(returned)) not in forms:
                if len(forms) < _MAX_FORMS:
                    forms.add(form)
                    self.results.append(Snapshot(returned))
                else:
                    self.has_more_forms = True
            return label

        return run

    def _check_merges(self, run: Run) -> None:
        """Run whole paths that no run has taken, to see that they end where the graph says."""
        walk = self.walk
        for _ in range(_PIECED_PATHS // (len(self.starts) + 8) + 1):
            if path := self.enumerator.graph.random_path(run, self.random):
                choices, end = path
                with walk.from_prefix(choices, max_draws=-1), suppress(TooManyDraws):
                    if walk.run(run) == end:
                        self._leaf(run, end)
                        continue
                raise NotRepeatable

    def law(self, run: Run) -> dict[Hashable, Weight]:
        """Return the law of a run that shares nothing with the rows."""
        program = self.program
        enumerator = Enumerator(
            self.walk, program.function, program.max_draws, self.watchdog.require_time
        )
        law = enumerator.law(run)
        self.left_out |= enumerator.graph.left_out
        return law

    def probe(self, run: Run) -> Probe | None:
        """Return a random path, or None if it passes the limit on draws."""
        walk, tree_size = self.walk, 1.0
        with (
            walk.from_prefix((), limit("draws"), self.random.randrange),
            suppress(TooManyDraws, RecursionError),
        ):
            end = walk.run(run)
            for choice in walk.choices:
                tree_size = min(tree_size * len(choice[OPTIONS][0]), _MAX_TREE_SIZE)
            is_long = bool(walk.choices) and walk.choices[-1][DRAWS] > self.program.max_draws
            return Probe(end, tree_size, is_long)
        return None

    def _leaf(self, run: Run, end: Hashable) -> None:
        self.watchdog.feed()
        self.paths += 1
        if (start := self._current) is None:
            return
        if end is not CUT:
            if self.paths < _KEEP_ALL or self.paths % _KEEP_ONE_IN == 0:
                self.sample.append(RecordedPath(start, run, self.walk.choices[:], end))
            self.driver.on_leaf(run, end)
        if self.paths >= self._next_size_check:
            self._next_size_check = min(2 * self.paths, max(limit("paths"), self.paths) + 1)
            if self.check_size:
                self.check_size(None if run in self._own_runs else run)

    def replay(self, path: RecordedPath) -> None:
        """Run a path again, and raise `NotRepeatable` if it goes another way."""
        walk = self.walk
        with self.locating_errors(path.start), walk.from_prefix(path.choices, limit("draws")):
            if walk.run(path.run) != path.end or len(walk.choices) != len(path.choices):
                raise NotRepeatable

    @contextmanager
    def locating_errors(self, start: Snapshot) -> Iterator[None]:
        """Add the starting state, or the line of the step at fault, to any error raised within."""
        try:
            yield
        except NotRepeatable as problem:
            problem.args = problem.args or (start,)
            raise
        except TooManyDraws as problem:
            raise TooLarge(f"{too_many_draws(limit('draws'))}{raised_at(problem)}") from None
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
            where = shown(start.label)
            problem.add_note(f"This came from one of the outcomes of a step from {where}.")
            raise
