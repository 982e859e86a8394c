"""What a step changes outside its own call, and the lines that change it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from types import FrameType

from .lines import Line, Tracer, is_users
from .objects import GENERATORS, Slot, mark, reachable, slot_of
from .walk import Interruption
from .watchdog import Watchdog

_NAMED = 3  # variables in a message


class Memory:
    """The objects that a function can reach, as they were when this was made."""

    def __init__(self, function: Callable[..., object], watchdog: Watchdog) -> None:
        self.function, self.watchdog = function, watchdog
        self.before = self._snapshot()

    def _snapshot(self) -> list[tuple[Slot, Hashable]]:
        found = []
        for slot, value, _ in reachable(slot_of(self.function)):
            self.watchdog.feed()
            found.append((slot, mark(value)))
        return found

    def changed(self, since: list[tuple[Slot, Hashable]] | None = None) -> list[Slot]:
        """Return the slots whose contents differ now. An iterator always counts."""
        return [slot for slot, was in since or self.before if mark(slot.get()) != was]

    def used_generators(self) -> list[Slot]:
        """Return the slots with a real generator that has moved on."""
        found = (slot for slot in self.changed() if isinstance(slot.get(), GENERATORS))
        return [slot for slot in found if not hasattr(slot.get(), "compared")]

    def culprit(self, run: Callable[[], object], slots: list[Slot] | None = None) -> str:
        """Return a sentence on what some runs change, of these slots or of all, and where."""
        if slots is None:
            slots = self.changed()
            for _ in range(8):  # a change may have been undone since
                now = self._snapshot()
                with suppress(Exception, Interruption):
                    run()
                slots += self.changed(now)
        watched = list({slot.name: slot for slot in slots}.values())[:20]
        lines: dict[str, Line] = {}
        for _ in range(300):
            if len(lines) < min(len(watched), _NAMED):
                lines = dict(_changes(run, watched)) | lines
        named = [f"`{name}` ({line})" for name, line in lines.items()]
        named = named or [f"`{slot.name}`" for slot in watched]
        return f" It changes {'; '.join(named[:_NAMED])}." if named else ""


def _changes(run: Callable[[], object], slots: list[Slot]) -> Iterator[tuple[str, Line]]:
    """Run once, and look at the slots after each line of the user's code."""
    slots = [slot for slot in slots if mark(slot.get()) == mark(slot.get())]
    marks = [mark(slot.get()) for slot in slots]
    found: list[tuple[str, Line]] = []
    last: list[Line] = []

    def traced(frame: FrameType, event: str, _: object) -> Tracer | None:
        if not is_users(frame):
            return None
        for i, slot in enumerate(slots):
            if (now := mark(slot.get())) != marks[i] and last:
                found.append((slot.name, last[0]))
            marks[i] = now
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
