"""Reads the whole state of a running step: its frames, their stacks, and all that they can reach.

Two runs in equal situations go on alike, so their subtrees need to be walked only once. Counters
are kept apart from the rest, since the code between two uses of a counter does the same whatever
its value.

Compiled code such as `sum` or `map` may stand between two frames, with a state that cannot be read.
The frame that it called then gets a token for that very call, so that runs merge only within it.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from inspect import CO_GENERATOR
from types import (
    BuiltinMethodType,
    CodeType,
    FrameType,
    FunctionType,
    GeneratorType,
    MethodDescriptorType,
    MethodType,
)
from typing import NamedTuple, TypeAlias

from ..bytecode import Place, layout_of
from ..fingerprints import fingerprint
from ..reachability import Code, Reachable, Slot, root
from ..source_lines import is_user_code
from ..walk import Walk
from ..watchdog import Watchdog
from .value_stack import CAN_READ, EMPTY, set_layout, stack_entries

# The level of a frame, counted from the outermost, and a variable or a depth in its stack.
Counter: TypeAlias = tuple[int, str | int]
_RANGE_ITERATOR = type(iter(range(0)))
_ROUTINES = (BuiltinMethodType, FunctionType, MethodDescriptorType, MethodType)
_OUTERMOST = (Watchdog.call.__code__, Walk.run.__code__)
_COUNTED = "a counter"  # in a fingerprint, in place of its value


@dataclass(eq=False)
class Situation:
    """The state of a run at the start of a line, apart from the values of its counters."""

    level: int  # of the innermost frame
    tokens: dict[int, Hashable]  # by the level of the frame
    is_at_counter: bool  # some frame is on a line that uses a counter
    ignores_counters: bool  # from here up to the next such line
    opaque: str = ""  # the name of what could not be read; such a situation equals no other


class Reading(NamedTuple):
    """What `read` finds. `key` is None if the situation cannot be compared."""

    key: Hashable | None
    situation: Situation
    counters: dict[Counter, object]


def frames_of_step(frame: FrameType | None) -> list[FrameType]:
    """Return the frames of the running step, from the outermost one down to `frame`."""
    frames = []
    while frame is not None and frame.f_code not in _OUTERMOST:
        frames.append(frame)
        frame = frame.f_back
    return frames[::-1]


def uses_counters(frames: list[FrameType], counters: Iterable[Counter]) -> bool:
    """Return whether a frame is on a line that may use one of its counters."""
    for level, key in counters:
        layout = layout_of(frames[level].f_code)
        lines = layout.counter_lines if isinstance(key, str) else layout.for_lines
        if frames[level].f_lineno in lines:
            return True
    return False


def _has_counters(frame: FrameType) -> bool:
    """A generator's counters are not kept apart, since its frame is later read as an object."""
    return is_user_code(frame) and not frame.f_code.co_flags & CO_GENERATOR


def counter_in(frames: list[FrameType], counter: Counter) -> object:
    """Return a counter that `read` has found in the same situation."""
    frame, key = frames[counter[0]], counter[1]
    return (
        frame.f_locals.get(key) if isinstance(key, str) else stack_entries(frame, key, key + 1)[0]
    )


def count_of(counter: object) -> Hashable:
    """Return the value of a counter, which for the iterator of a range is its position."""
    if isinstance(counter, _RANGE_ITERATOR):
        return counter.__reduce__()[1:]
    return counter


def read(
    frames: list[FrameType],
    token_of: Callable[[FrameType], Hashable],
    step: object,
    code_that_ran: dict[int, Code],
) -> Reading:
    """Read a run that is at the start of a line. `step` is the function that the user gave."""
    roots: list[Slot | Code] = [root(step)]
    counters: dict[Counter, object] = {}
    tokens: dict[int, Hashable] = {}
    is_called_by_compiled_code, counts_only_loops = False, True
    reads_frames = any("f_locals" in ran.code.co_names for ran in code_that_ran.values())
    for level, frame in enumerate(frames):
        place = layout_of(frame.f_code).places.get(frame.f_lasti)
        callee = frames[level + 1] if level + 1 < len(frames) else None
        depth = _owned_depth(place, callee) if place else 0
        if place is None or (depth and not CAN_READ):
            return _unreadable(f"the loops of {frame.f_code.co_name}")
        names = tuple(frame.f_locals) if reads_frames else place.live
        if is_called_by_compiled_code and is_user_code(frame):
            tokens[level], is_called_by_compiled_code = token_of(frame), False
            names += frame.f_code.co_varnames[: frame.f_code.co_argcount]  # the caller has them too
        variables = frame.f_locals
        held: dict[str | int, object] = {key: variables[key] for key in names if key in variables}
        held |= enumerate(_without_resources(stack_entries(frame, 0, depth) if depth else []))
        for key in () if reads_frames else _counters_among(frame, held):
            counters[level, key], held[key] = held[key], _COUNTED
            counts_only_loops &= isinstance(key, str) or key in place.iterators
        roots.append(root((id(frame.f_code), frame.f_lasti, *held)))
        roots += [Slot(key if isinstance(key, str) else _name(frame), held, key) for key in held]
        if callee and not _calls_directly(frame, place, callee):
            is_called_by_compiled_code = True
    if is_called_by_compiled_code:
        return _unreadable(f"the caller of {frames[-1].f_code.co_name}")
    if handled := sys.exception():
        roots.append(root((type(handled), repr(handled.args))))
    reachable = Reachable(roots, packages=_packages(frames), ran=code_that_ran)
    references = list(reachable)
    sets = [found.value for found in references if issubclass(type(found.value), set)]
    if (seen := fingerprint(references)) is None or (sets and not CAN_READ):
        return _unreadable(reachable.opaque or "a set")
    at_counter = uses_counters(frames, counters)
    situation = Situation(len(frames) - 1, tokens, at_counter, counts_only_loops and not at_counter)
    return Reading((seen, *tokens.items(), *map(set_layout, sets)), situation, counters)


def _unreadable(name: str) -> Reading:
    return Reading(None, Situation(0, {}, False, False, name), {})


def _without_resources(stack: list[object]) -> list[object]:
    """Replace each `with` that only closes a file, frees a lock or resets some flags."""
    for depth, entry in enumerate(stack):
        if type(entry) in _ROUTINES and entry.__name__ == "__exit__":  # type: ignore[attr-defined]
            is_bound = type(entry) in (MethodType, BuiltinMethodType)  # as before Python 3.14
            kind = type(entry.__self__ if is_bound else stack[min(depth + 1, len(stack) - 1)])  # type: ignore[attr-defined]
            if kind.__module__ in ("_io", "_thread", "numpy", "warnings"):
                stack[depth + (not is_bound)] = kind
    return stack


def _name(frame: FrameType) -> str:
    return f"a loop or expression in {frame.f_code.co_name}"


def _packages(frames: list[FrameType]) -> set[str]:
    return {str(frame.f_globals.get("__name__")).partition(".")[0] for frame in frames}


def _counters_among(frame: FrameType, held: dict[str | int, object]) -> list[str | int]:
    if not _has_counters(frame):
        return []
    names = layout_of(frame.f_code).counters
    return [
        key
        for key, value in held.items()
        if (key in names and type(value) is int)
        or (isinstance(key, int) and type(value) is _RANGE_ITERATOR)
    ]


def _owned_depth(place: Place, callee: FrameType | None) -> int:
    """Return how much of the stack may be read. An instruction may have freed its operands."""
    if callee is None or place.name == "FOR_ITER":
        return place.depth
    return 0 if place.callable_at is None else place.callable_at


def _calls_directly(frame: FrameType, place: Place, callee: FrameType) -> bool:
    """Return whether nothing that has a state of its own stands between two frames."""
    if not CAN_READ:
        return False
    if place.name == "FOR_ITER":
        (iterator,) = stack_entries(frame, place.depth - 1, place.depth)
        return type(iterator) is GeneratorType and iterator.gi_frame is callee
    # The new object of an `__init__` is its caller's result, and is on neither stack.
    if place.callable_at is None or callee.f_code.co_name in ("__init__", "__new__"):
        return False
    (called,) = stack_entries(frame, place.callable_at, place.callable_at + 1)
    if called is EMPTY:
        (called,) = stack_entries(frame, place.callable_at + 1, place.callable_at + 2)
    return code_of(called) is callee.f_code


def code_of(function: object) -> CodeType | None:
    """Return the Python code that a call of this object starts, if it is no compiled function."""
    while type(function) in (partial, MethodType):
        function = function.func if isinstance(function, partial) else function.__func__  # type: ignore[attr-defined]
    if type(function) is not FunctionType:
        function = getattr(type(function), "__call__", None)  # noqa: B004
    return function.__code__ if type(function) is FunctionType else None
