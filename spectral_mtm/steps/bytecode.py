"""Finds, for each instruction of a function, its live variables and the depth of its value stack.

The first is the usual backward liveness analysis, and the second the forward pass by which CPython
sizes a frame.
"""

from __future__ import annotations

import dis
from collections.abc import Iterator
from functools import cache
from types import CodeType
from typing import NamedTuple

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_NO_FALL_THROUGH = ("RETURN_", "RAISE_", "RERAISE", "JUMP_FORWARD", "JUMP_BACKWARD")
_READ_ALL_LOCALS = {"locals", "vars", "eval", "exec", "_getframe", "currentframe"}
_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
_ADDITIONS = ("+", "-", "+=", "-=")


class Place(NamedTuple):
    """What is known of a frame that is at some instruction."""

    name: str  # of the instruction
    live: tuple[str, ...]  # the variables that may be read before they are next assigned
    depth: int  # of the value stack before the instruction
    callable_at: int | None  # for a call, the depth at which its operands start
    iterators: tuple[int, ...]  # the depths of the iterators of the `for` loops around it


class Layout(NamedTuple):
    """`places` has every offset at which a frame can stand, and is empty if the analysis failed."""

    places: dict[int, Place]
    counters: frozenset[str]  # local variables that are advanced by a constant, as in n += 1
    counter_lines: frozenset[int | None]  # those that use a counter
    for_lines: frozenset[int | None]  # those that advance a `for` loop


class _Handler(NamedTuple):
    start: int
    end: int
    target: int  # the index of its first instruction
    depth: int  # of the stack there


@cache
def layout_of(code: CodeType) -> Layout:
    """Analyse a code object."""
    bytecode = dis.Bytecode(code)
    instructions = list(bytecode)
    index_of = {instruction.offset: i for i, instruction in enumerate(instructions)}
    handlers = [
        _Handler(entry.start, entry.end, index_of[entry.target], entry.depth + entry.lasti + 1)
        for entry in bytecode.exception_entries  # type: ignore[attr-defined]
    ]
    live = _live_variables(instructions, index_of, handlers)
    depths = _stack_depths(instructions, index_of, handlers, code.co_stacksize)
    always = set(code.co_freevars)
    if _READ_ALL_LOCALS & {*code.co_names}:
        always |= {*code.co_varnames, *code.co_cellvars}
    if "super" in code.co_names:  # which reads the first argument without naming it
        always |= {*code.co_varnames[:1]}
    loops = [
        (loop.offset, loop.argval, depths[i] - 1)
        for i, loop in enumerate(instructions)
        if loop.opname == "FOR_ITER" and i in depths
    ]
    ends = [instruction.offset for instruction in instructions[1:]] + [len(code.co_code)]
    places: dict[int, Place] = {}
    for i, depth in depths.items():
        name, offset = instructions[i].opname, instructions[i].offset
        # Python 3.11 splits a call into PRECALL and CALL, and books the arguments to the first.
        callable_at = depths[i + 1] - (1 + (name == "PRECALL")) if _is_call(name) else None
        iterators = tuple(at for start, end, at in loops if start <= offset < end)
        place = Place(name, tuple(sorted(live[i] | always)), depth, callable_at, iterators)
        places |= dict.fromkeys(range(offset, ends[i], 2), place)
    counters = frozenset(_counters(instructions)) - always - {*code.co_cellvars}
    counting = (i for i in instructions if any(name in counters for _, name in _accesses(i)))
    advancing = (i for i in instructions if i.opname == "FOR_ITER")
    return Layout(places, counters, _lines(counting), _lines(advancing))


def _lines(instructions: Iterator[dis.Instruction]) -> frozenset[int | None]:
    return frozenset(i.positions and i.positions.lineno for i in instructions)


def reads_argument(code: CodeType, index: int) -> bool:
    """Return whether a function may read one of its positional arguments."""
    start = layout_of(code).places.get(0)
    return start is None or index >= code.co_argcount or code.co_varnames[index] in start.live


def _is_call(name: str) -> bool:
    return name in _CALLS or name == "PRECALL"


def _falls_through(name: str) -> bool:
    return not name.startswith(_NO_FALL_THROUGH) or name == "RETURN_GENERATOR"


def _accesses(instruction: dis.Instruction) -> list[tuple[str, str]]:
    """Return what an instruction does to local variables, such as [("STORE", "x")]."""
    name, named = instruction.opname, instruction.argval
    if not ("FAST" in name or "DEREF" in name or name == "LOAD_CLOSURE"):
        return []
    variables = named if isinstance(named, tuple) else (named,)  # as in STORE_FAST_LOAD_FAST
    actions = [word for word in name.split("_") if word in ("LOAD", "STORE", "DELETE")]
    return list(zip(actions, variables, strict=False))


def _counters(instructions: list[dis.Instruction]) -> Iterator[str]:
    for i in range(3, len(instructions)):
        load, constant, operation, store = instructions[i - 3 : i + 1]
        if operation.argrepr in _ADDITIONS and type(constant.argval) is int:
            for action, variable in _accesses(store)[:1]:
                if action == "STORE" and _accesses(load)[-1:] == [("LOAD", variable)]:
                    yield variable


def _live_variables(
    instructions: list[dis.Instruction], index_of: dict[int, int], handlers: list[_Handler]
) -> list[set[str]]:
    """Return the variables that are live before each instruction."""
    live: list[set[str]] = [set() for _ in range(len(instructions) + 1)]
    changed = True
    while changed:
        changed = False
        for i, instruction in reversed(list(enumerate(instructions))):
            now = set(live[i + 1]) if _falls_through(instruction.opname) else set()
            if instruction.opcode in _JUMPS:
                now |= live[index_of[instruction.argval]]
            for action, variable in reversed(_accesses(instruction)):
                now = now - {variable} if action == "STORE" else now | {variable}
            for handler in handlers:
                if handler.start <= instruction.offset < handler.end:
                    now |= live[handler.target]
            changed, live[i] = changed or now != live[i], now
    return live


def _stack_depths(
    instructions: list[dis.Instruction],
    index_of: dict[int, int],
    handlers: list[_Handler],
    size: int,
) -> dict[int, int]:
    """Return the depth before each reachable instruction, or nothing if two routes disagree."""
    depths: dict[int, int] = {}
    waiting = [(0, 0), *((handler.target, handler.depth) for handler in handlers)]
    while waiting:
        i, depth = waiting.pop()
        if depths.get(i, depth) != depth or not 0 <= depth <= max(size, 1):
            return {}
        if i in depths:
            continue
        depths[i], instruction = depth, instructions[i]
        opcode, argument = instruction.opcode, instruction.arg
        if opcode in _JUMPS:
            after = depth + dis.stack_effect(opcode, argument, jump=True)
            waiting.append((index_of[instruction.argval], after))
        if instruction.opname == "RETURN_GENERATOR":  # it resumes with the value that is sent
            waiting.append((i + 1, 1))
        elif _falls_through(instruction.opname):
            waiting.append((i + 1, depth + dis.stack_effect(opcode, argument, jump=False)))
    return depths
