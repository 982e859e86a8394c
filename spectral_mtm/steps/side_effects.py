"""Detects the side effects of a step: which variables it changes, and on which lines."""

from __future__ import annotations

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import FrameType

import numpy as np

from .fingerprints import GENERATOR, summary_of
from .reachability import Reachable, Reference, Slot, root
from .saved import Saved
from .source_lines import Line, Tracer, is_user_code
from .walk import Interruption

_MAX_SMALL = 64  # entries of a collection whose contents `scan_variables` reads
_MAX_LOCATED = 3  # variables in a message that cites their lines
_MAX_LISTED = 8  # variables in a message that only names them
_MAX_TRACED_RUNS = 300  # to catch the line that makes a rare change


class SideEffects:
    """Compares the objects that a function can reach with their initial summaries."""

    def __init__(self, function: Callable[..., object]) -> None:
        inner = function.func if isinstance(function, partial) else function
        self._package = str(getattr(inner, "__module__", "")).partition(".")[0]
        self._roots: dict[int, object] = {}
        self.first: list[Reference] = []
        self.now = self.first
        self._summaries: dict[str, list[object]] = {}
        self._variables: list[tuple[Slot, object, object]] = []
        self.changed: dict[str, Slot] = {}
        self.opaque: dict[str, Slot] = {}
        self._saved: Saved | None = None
        self._rewinds = 0
        self.include([function])

    def reachable(self) -> list[Reference]:
        return [found for value in self._roots.values() for found in self._reachable_from(value)]

    def _reachable_from(self, value: object) -> list[Reference]:
        return list(Reachable([root(value)], packages=[self._package]))

    def include(self, values: Iterable[object]) -> None:
        """Also watch what these values can reach, such as the class of a state."""
        for value in values:
            if id(value) not in self._roots:
                self._roots[id(value)] = value
                self._record(self._reachable_from(value))

    def _record(self, reachable: list[Reference]) -> None:
        self.first += reachable
        for name, summaries in _summaries(reachable).items():
            self._summaries.setdefault(name, []).extend(summaries)
        self.opaque |= {found.slot.name: found.slot for found in reachable if found.is_opaque}
        self._variables += [
            (found.slot, found.value, summary_of(found.value) if _is_small(found.value) else None)
            for found in reachable
            if not found.slot.is_inner
        ]

    def scan_variables(self) -> None:
        """Check only the variables and small collections, which is cheap enough to do often."""
        for slot, value, was in self._variables:
            now = slot.get()
            if now is value and (was is None or summary_of(now) == was):
                continue
            if (now is value or summary_of(now) != summary_of(value)) and summary_of(
                now
            ) != GENERATOR:
                self.changed.setdefault(slot.name, slot)

    def scan_all(self) -> None:
        """Record every variable that has changed since the start, or cannot be read."""
        self.now = self.reachable()
        summaries = _summaries(self.now)
        for slot, _, _, is_opaque in (*self.now, *self.first):
            if is_opaque:
                self.opaque.setdefault(slot.name, slot)
            now = summaries.get(slot.name)
            is_generator = now and all(summary is GENERATOR for summary in now)
            if now != self._summaries.get(slot.name) and not is_generator:
                self.changed.setdefault(slot.name, slot)

    def rewind(self) -> None:
        """Undo what the last call changed, so that a tally of moves does not keep runs apart.

        A dict or set that changes is likely to be a cache, which stops changing if it is left
        alone.
        """
        self._rewinds += 1
        if self._saved:
            self._saved.restore()
        elif self._rewinds.bit_count() == 1 and self._rewinds > 2:
            self.scan_all()
            slots = self.changed.values()
            if slots and not any(s.is_inner or isinstance(s.get(), dict | set) for s in slots):
                self._saved = Saved(self.now)

    def caveats(self) -> list[str]:
        """Return a sentence for each reason to doubt that the step is memoryless."""
        sentences = []
        if self.changed:
            sentences.append(f"The step changed {_listed(self.changed)} between calls.")
        if unread := self.opaque.keys() - self.changed.keys():
            names = _listed(name for name in self.opaque if name in unread)
            sentences.append(f"It cannot be seen whether the step changes {names}.")
        return sentences

    def describe_changes(self, run: Callable[[], object]) -> str:
        """Run the step a few times, and return a sentence on what it changes and where."""
        for _ in range(8):  # a change may have been undone since
            with suppress(Exception, Interruption):
                run()
            self.scan_all()
        slots = list(self.changed.values())[:20]
        probes = {slot.name: partial(_summary_in, slot) for slot in slots}
        return locate_changes(run, probes) or " ".join(["", *self.caveats()]).rstrip()

    def restore(self, replacement: Callable[[object, object], object]) -> None:
        """Set each slot to `replacement(current value, initial value or else the current one)`."""
        held = {(id(f.slot.holder), f.slot.key): f.value for f in self.first if _is_keyed(f.slot)}
        for slot, value, _, _ in self.reachable():
            before = held.get((id(slot.holder), slot.key), value) if _is_keyed(slot) else value
            if (new := replacement(value, before)) is not value:
                with suppress(TypeError, AttributeError):  # a tuple cannot be changed
                    slot.set(new)


def _is_small(value: object) -> bool:
    """Return whether a value is a mutable collection that is quick to summarise."""
    if type(value) is np.ndarray:
        return value.size <= _MAX_SMALL
    return type(value) in (list, dict, set, deque) and len(value) <= _MAX_SMALL  # type: ignore[arg-type]


def _summary_in(slot: Slot) -> object:
    return summary_of(slot.get())


def _is_keyed(slot: Slot) -> bool:
    return type(slot.key) in (str, int)


def _summaries(reachable: list[Reference]) -> dict[str, list[object]]:
    summaries = defaultdict(list)
    for found in reachable:
        summaries[found.slot.name].append(summary_of(found.value))
    return summaries


def _listed(names: Iterable[str]) -> str:
    """Join names for a message, leaving out the attributes and items of those already listed."""
    whole: list[str] = []
    for name in names:
        if len(whole) > _MAX_LISTED:
            break
        if not any(name.startswith((f"{other}.", f"{other}[")) for other in whole):
            whole.append(name)
    more = " and more" if len(whole) > _MAX_LISTED else ""
    return ", ".join(f"`{name}`" for name in whole[:_MAX_LISTED]) + more


def locate_changes(run: Callable[[], object], probes: Mapping[str, Callable[[], object]]) -> str:
    """Return a sentence that cites the lines at which `run` changes what the probes read."""
    lines: dict[str, Line] = {}
    for _ in range(_MAX_TRACED_RUNS):
        if len(lines) < min(len(probes), _MAX_LOCATED):
            lines = dict(_changes(run, probes)) | lines
    named = [f"`{name}` ({line})" for name, line in lines.items()]
    return f" It changes {'; '.join(named[:_MAX_LOCATED])}." if named else ""


def _changes(
    run: Callable[[], object], probes: Mapping[str, Callable[[], object]]
) -> Iterator[tuple[str, Line]]:
    """Run once, and read the probes after each line of the user's code."""
    summaries = {name: probe() for name, probe in probes.items()}
    found: list[tuple[str, Line]] = []
    last: list[Line] = []

    def traced(frame: FrameType, event: str, _: object) -> Tracer | None:
        if not is_user_code(frame):
            return None
        for name, probe in probes.items():
            if (now := probe()) != summaries[name] and last:
                found.append((name, last[0]))
            summaries[name] = now
        here = frame.f_back if event == "return" and frame.f_back else frame
        if is_user_code(here):
            last[:] = [Line(here.f_code.co_filename, here.f_lineno)]
        return traced

    before = sys.gettrace()
    sys.settrace(traced)
    try:
        with suppress(Exception, Interruption):
            run()
    finally:
        sys.settrace(before)
    return reversed(found)
