"""Runs a step from one checkpoint to the next, under a trace function.

A run is cut at the start of a line that is known to draw, or to call code that draws. That is
between two moves, however the source is laid out. It is also cut before and after the lines that
use a counter, so that the segments in between serve for every value of the counter.
"""

from __future__ import annotations

import collections
import sys
from collections.abc import Hashable
from types import FrameType
from typing import NamedTuple, TypeAlias

from ..reachability import Code
from ..source_lines import Tracer, is_user_code
from ..walk import INDEX, Interruption, NotRepeatable, Run, Walk
from .situations import (
    Counter,
    Reading,
    Situation,
    counter_in,
    frames_of_step,
    read,
    uses_counters,
)

# Code goes by its id, since hashing it is slow. `CodeSeen.ran` keeps it alive.
Place: TypeAlias = tuple[int, int]  # some code, and an offset in it
# The n-th start of a line at a place, since the last choice or the last waypoint.
Waypoint: TypeAlias = tuple[int, int, int]
_LONG = 8  # choices after which a run is cut even where it is unlikely to merge with another
_FREE_READINGS, _READINGS_PER_MERGE = 64, 8  # that a line gets before it counts as such a place


class Cut(Interruption):
    """Ends a run at the next checkpoint."""

    def __init__(
        self, reading: Reading, waypoint: Waypoint, carried: frozenset[Counter], is_tied: bool
    ) -> None:
        self.reading, self.waypoint = reading, waypoint
        self.carried = carried  # the counters that the segment began with, and did not touch
        self.is_tied = is_tied  # to its first checkpoint, by a token or by what was not read


class CodeSeen:
    """What the runs so far have shown of a step's code."""

    def __init__(self, step: object) -> None:
        self.step = step
        self.opaque = ""  # the name of the last thing that could not be read
        self.drawing_lines: dict[int, set[int]] = {}
        self.ran: dict[int, Code] = {}  # only this code can have changed a global variable
        # How often a situation was read at each place, and how often it was a known one.
        self.readings: collections.Counter[Place] = collections.Counter()
        self.merges: collections.Counter[Place] = collections.Counter()

    def is_worth_reading(self, place: Place) -> bool:
        return self.readings[place] < _FREE_READINGS + _READINGS_PER_MERGE * self.merges[place]


class Source(NamedTuple):
    """The checkpoint at which a segment starts. The walk's prefix and `waypoints` lead to it."""

    identity: Hashable
    situation: Situation
    counters: tuple[Counter, ...]
    waypoints: tuple[Waypoint, ...]
    assignments: dict[str, object]  # to counters in the innermost frame, once it is reached


class Segment:
    """One run. Its prefix is replayed at full speed, and only what follows is traced."""

    def __init__(self, walk: Walk, seen: CodeSeen, source: Source) -> None:
        self.walk, self.seen, self.source = walk, seen, source
        self._choices, self._waypoints = walk.choices, list(source.waypoints)
        self._events: collections.Counter[object] = collections.Counter()
        self._levels: dict[FrameType, int] = {}  # of the frames at the source
        self._calls: dict[FrameType, tuple[int, int]] = {}  # when each later one was entered
        self._counters: dict[Counter, object] = {}  # those that the segment ignores
        self._is_tracing = False

    def run(self, run: Run) -> Hashable:
        """Return the step's result, or raise `Cut`."""
        walk, before, on_error = self.walk, sys.gettrace(), self.walk.on_error
        if self.source.assignments:  # the choices alone would not lead to the same error
            walk.on_error = None
        walk.watch_from, walk.watcher = walk.prefix_length - 1, self._on_choice
        if not walk.prefix_length:
            self._start_tracing()
        try:
            end = walk.run(run)
        finally:
            sys.settrace(before)
            walk.watch_from, walk.on_error = sys.maxsize, on_error
        if self._waypoints:
            raise NotRepeatable
        return end

    def _start_tracing(self) -> None:
        self._is_tracing = True
        sys.settrace(self._on_call)

    def _on_choice(self) -> None:
        self._events.clear()
        if not self._is_tracing:
            self._start_tracing()
        elif self._waypoints:
            self.walk.abort(NotRepeatable())
        for frame in filter(is_user_code, frames_of_step(sys._getframe())):
            self.seen.drawing_lines.setdefault(id(frame.f_code), set()).add(frame.f_lineno)
            frame.f_trace = self._on_line

    def _on_call(self, frame: FrameType, event: str, _: object) -> Tracer | None:
        if self.walk.choices is not self._choices or not is_user_code(frame):
            return None
        if (code := id(frame.f_code)) not in self.seen.ran:
            self.seen.ran[code] = Code(frame.f_code, frame.f_globals)
        self._events[code] += 1
        self._calls[frame] = self.walk.depth, self._events[code]
        return self._on_line if code in self.seen.drawing_lines else None

    def _on_line(self, frame: FrameType, event: str, _: object) -> Tracer:
        if event != "line":
            return self._on_line
        place = id(frame.f_code), frame.f_lasti
        self._events[place] += 1
        if self._waypoints:
            if self._waypoints[0] == (*place, self._events[place]):
                self._pass_waypoint(frame)
        elif self.walk.depth == len(self._choices):
            is_long = self.walk.depth - self.walk.prefix_length >= _LONG
            if self._is_at_old_counter(frame) or (is_long and self._is_drawing(frame)):
                self.walk.abort(self._cut(frame))
            if self._is_drawing(frame):
                self._cut_if_useful(frame)
        return self._on_line

    def _pass_waypoint(self, frame: FrameType) -> None:
        self._events.clear()
        del self._waypoints[0]
        if not self._waypoints:
            frame.f_locals.update(self.source.assignments)
            frames = frames_of_step(frame)
            self._levels = {frame: level for level, frame in enumerate(frames)}
            self._calls.clear()
            for caller in filter(is_user_code, frames):
                caller.f_trace = self._on_line
            if self.source.situation.ignores_counters:
                self._counters = {key: counter_in(frames, key) for key in self.source.counters}

    def _is_at_old_counter(self, frame: FrameType) -> bool:
        """Return whether a segment that ignores its counters is about to use one."""
        if not self._counters or (level := self._levels.get(frame)) is None:
            return False
        return uses_counters(list(self._levels), [key for key in self._counters if key[0] == level])

    def _is_drawing(self, frame: FrameType) -> bool:
        return frame.f_lineno in self.seen.drawing_lines.get(id(frame.f_code), ())

    def _cut_if_useful(self, frame: FrameType) -> None:
        """Cut after a choice, or as soon as the counters have been left behind."""
        has_chosen = self.walk.depth > self.walk.prefix_length
        if not has_chosen:
            frames = frames_of_step(frame)
            counters = [(level, key) for level, key in self.source.counters if level < len(frames)]
            if not self.source.situation.is_at_counter or uses_counters(frames, counters):
                return
        if self.seen.is_worth_reading((id(frame.f_code), frame.f_lasti)):
            cut = self._cut(frame)
            if cut.reading.key is not None:
                self.walk.abort(cut)

    def _cut(self, frame: FrameType) -> Cut:
        frames, place = frames_of_step(frame), (id(frame.f_code), frame.f_lasti)
        self.seen.readings[place] += 1
        reading = read(frames, self._token, self.seen.step, self.seen.ran)
        self.seen.opaque = reading.situation.opaque or self.seen.opaque
        carried = frozenset(
            key
            for key, counter in reading.counters.items()
            if frames[key[0]] in self._levels and self._counters.get(key, self) is counter
        )
        inherited = self.source.situation.tokens.items()
        is_tied = reading.key is None or not reading.situation.tokens.items() <= inherited
        return Cut(reading, (*place, self._events[place]), carried, is_tied)

    def _token(self, frame: FrameType) -> Hashable:
        """Return a value that is the same in two runs only if they agree up to this call."""
        if frame not in self._calls:  # a generator gets a new token each time that it is resumed
            level = self._levels[frame]
            return self.source.situation.tokens.get(level, (self.source.identity, level))
        depth, count = self._calls[frame]
        path = [choice[INDEX] for choice in self._choices[self.walk.prefix_length : depth]]
        return self.source.identity, *path, id(frame.f_code), count
