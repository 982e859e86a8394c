"""What a step changes outside its own call, and the lines that change it."""

from __future__ import annotations

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import FrameType

import numpy as np

from .fingerprints import GENERATOR, mark
from .lines import Line, Tracer, is_users
from .objects import Found, Reach, Slot, root
from .walk import Interruption

_SMALL = 64  # entries of a collection that a glance reads
_NAMED = 3  # variables in a message that gives their lines
_LISTED = 8  # variables in one that does not


class Memory:
    """The objects that a function can reach, as they were when this was made."""

    def __init__(self, function: Callable[..., object]) -> None:
        inner = function.func if isinstance(function, partial) else function
        self._package = str(getattr(inner, "__module__", "")).partition(".")[0]
        self._roots: dict[int, object] = {}
        self.first: list[Found] = []
        self.now = self.first
        self._marks: dict[str, list[object]] = {}
        self._glimpses: list[tuple[Slot, object, object]] = []
        self.changed: dict[str, Slot] = {}
        self.opaque: dict[str, Slot] = {}
        self.include([function])

    def reach(self) -> list[Found]:
        return [found for value in self._roots.values() for found in self._reach_of(value)]

    def _reach_of(self, value: object) -> list[Found]:
        return list(Reach([root(value)], packages=[self._package]))

    def include(self, values: Iterable[object]) -> None:
        """Watch also what some code can reach, such as the class of a state, before it is run."""
        for value in values:
            if id(value) not in self._roots:
                self._roots[id(value)] = value
                self._take_in(self._reach_of(value))

    def _take_in(self, reach: list[Found]) -> None:
        self.first += reach
        for name, marks in _marks(reach).items():
            self._marks.setdefault(name, []).extend(marks)
        self.opaque |= {found.slot.name: found.slot for found in reach if found.is_opaque}
        self._glimpses += [
            (found.slot, found.value, mark(found.value) if _is_small(found.value) else None)
            for found in reach
            if not found.slot.is_inner
        ]

    def glance(self) -> None:
        """Read the variables themselves, which is quick enough to see one that is often reset."""
        for slot, value, was in self._glimpses:
            now = slot.get()
            if now is value and (was is None or mark(now) == was):
                continue
            if (now is value or mark(now) != mark(value)) and mark(now) != GENERATOR:
                self.changed.setdefault(slot.name, slot)

    def look(self) -> None:
        """Note the variables that differ from the first look, and those that cannot be read."""
        self.now = self.reach()
        marks = _marks(self.now)
        for slot, _, _, is_opaque in (*self.now, *self.first):
            if is_opaque:
                self.opaque.setdefault(slot.name, slot)
            now = marks.get(slot.name)
            if now != self._marks.get(slot.name) and not (
                now and all(one is GENERATOR for one in now)
            ):
                self.changed.setdefault(slot.name, slot)

    def caveats(self) -> list[str]:
        """Return a sentence on each reason to doubt that the step forgets its earlier calls."""
        sentences = []
        if self.changed:
            sentences.append(f"The step changed {_listed(self.changed)} between calls.")
        if unread := self.opaque.keys() - self.changed.keys():
            names = _listed(name for name in self.opaque if name in unread)
            sentences.append(f"It cannot be seen whether the step changes {names}.")
        return sentences

    def culprit(self, run: Callable[[], object]) -> str:
        """Return a sentence on what some runs change, and where."""
        for _ in range(8):  # a change may have been undone since
            with suppress(Exception, Interruption):
                run()
            self.look()
        slots = list(self.changed.values())[:20]
        probes = {slot.name: partial(_mark_in, slot) for slot in slots}
        return changes_in(run, probes) or " ".join(["", *self.caveats()]).rstrip()

    def put_back(self, replacement: Callable[[object, object], object]) -> None:
        """Set each slot to `replacement(what it holds, what it held at first or else that)`."""
        held = {(id(f.slot.holder), f.slot.key): f.value for f in self.first if _is_keyed(f.slot)}
        for slot, value, _, _ in self.reach():
            before = held.get((id(slot.holder), slot.key), value) if _is_keyed(slot) else value
            if (new := replacement(value, before)) is not value:
                with suppress(TypeError, AttributeError):  # a tuple cannot be changed
                    slot.set(new)


def _is_small(value: object) -> bool:
    """Tell a collection that could be changed in place, and is quick to read."""
    if type(value) is np.ndarray:
        return value.size <= _SMALL
    return type(value) in (list, dict, set, deque) and len(value) <= _SMALL  # type: ignore[arg-type]


def _mark_in(slot: Slot) -> object:
    return mark(slot.get())


def _is_keyed(slot: Slot) -> bool:
    return type(slot.key) in (str, int)


def _marks(reach: list[Found]) -> dict[str, list[object]]:
    marks = defaultdict(list)
    for found in reach:
        marks[found.slot.name].append(mark(found.value))
    return marks


def _listed(names: Iterable[str]) -> str:
    """Return the names, but not those of the parts of one that is named."""
    whole: list[str] = []
    for name in names:
        if len(whole) > _LISTED:
            break
        if not any(name.startswith((f"{other}.", f"{other}[")) for other in whole):
            whole.append(name)
    more = " and more" if len(whole) > _LISTED else ""
    return ", ".join(f"`{name}`" for name in whole[:_LISTED]) + more


def changes_in(run: Callable[[], object], probes: Mapping[str, Callable[[], object]]) -> str:
    """Return a sentence on the lines at which some runs change what the named probes read."""
    lines: dict[str, Line] = {}
    for _ in range(300):
        if len(lines) < min(len(probes), _NAMED):
            lines = dict(_changes(run, probes)) | lines
    named = [f"`{name}` ({line})" for name, line in lines.items()]
    return f" It changes {'; '.join(named[:_NAMED])}." if named else ""


def _changes(
    run: Callable[[], object], probes: Mapping[str, Callable[[], object]]
) -> Iterator[tuple[str, Line]]:
    """Run once, and read the probes after each line of the user's code."""
    marks = {name: probe() for name, probe in probes.items()}
    found: list[tuple[str, Line]] = []
    last: list[Line] = []

    def traced(frame: FrameType, event: str, _: object) -> Tracer | None:
        if not is_users(frame):
            return None
        for name, probe in probes.items():
            if (now := probe()) != marks[name] and last:
                found.append((name, last[0]))
            marks[name] = now
        here = frame.f_back if event == "return" and frame.f_back else frame
        if is_users(here):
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
