"""The loops of a function, and the variables whose values still matter when one starts over."""

from __future__ import annotations

import dis
from functools import cache
from inspect import CO_GENERATOR
from types import CodeType
from typing import NamedTuple

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_NO_WAY_ON = ("RETURN_", "RAISE_", "RERAISE", "JUMP_FORWARD", "JUMP_BACKWARD")
_SEE_ALL = {"locals", "vars", "eval", "exec", "_getframe", "currentframe"}


class Head(NamedTuple):
    """Where a loop starts over."""

    live: tuple[str, ...]  # the variables that may be read before they are next assigned
    start: int  # the offset at which it is entered
    tops: set[int]  # its offset, and that of a jump to it within one line, which 3.13 reports
    is_counted: bool  # it is a `for` over a range, which remembers how often it has run


@cache
def heads(code: CodeType) -> dict[int, Head]:
    """Return by offset the loops that keep nothing out of sight, but for a count.

    A comprehension does, in its result so far, and so does a `for` over anything but a range.
    """
    if code.co_flags & CO_GENERATOR or code.co_name.startswith("<"):
        return {}
    bytecode = dis.Bytecode(code)
    program = list(bytecode)
    place = {instruction.offset: i for i, instruction in enumerate(program)}
    back = {i.argval: _line(i) for i in program if i.opcode in _JUMPS and i.argval <= i.offset}
    if not back:
        return {}
    handlers = [(e.start, e.end, place[e.target]) for e in bytecode.exception_entries]  # type: ignore[attr-defined]
    live = _live(program, place, handlers)
    always = {*code.co_cellvars, *code.co_freevars}
    always |= {*code.co_varnames} if _SEE_ALL & {*code.co_names} else set()
    if "super" in code.co_names:  # which reads the first argument without naming it
        always |= {*code.co_varnames[:1]}
    found = {}
    for offset in back:
        at = first = place[offset]
        while program[at].opname == "EXTENDED_ARG":
            at += 1
        is_for = program[at].opname == "FOR_ITER"
        if not is_for or _is_statement_over_a_range(program, first, place[program[at].argval]):
            # A while loop has its test twice, and `continue` goes back to the earlier one.
            tests = (top for top in back if _line(program[place[top]]) == back[offset])
            start = offset if is_for else min([offset, *tests])
            jumps = (i for i in program if i.opname == "JUMP_BACKWARD" and i.argval == offset)
            tops = {offset, *(i.offset for i in jumps if _line(i) == _line(program[first]))}
            found[offset] = Head(tuple(sorted(live[first] | always)), start, tops, is_for)
    return found


def _line(instruction: dis.Instruction) -> int | None:
    return instruction.positions.lineno if instruction.positions else None


def _is_statement_over_a_range(program: list[dis.Instruction], first: int, end: int) -> bool:
    """Python 3.12 writes a comprehension in line. Only its inner loops look like statements."""
    before, gathering = program[:first], ("LIST_APPEND", "SET_ADD", "MAP_ADD")
    if any(i.opname in gathering and i.argval > 2 for i in program[first:end]):
        return False
    if [instruction.opname for instruction in before[-2:]] != ["CALL", "GET_ITER"]:
        return False
    call = before[-2].positions
    starts_the_call = (
        instruction
        for instruction in before
        if call and instruction.positions and instruction.positions[::2] == call[::2]
    )
    named = [i.argval for i in starts_the_call if i.opname.startswith(("LOAD_", "BINARY_"))]
    return named == ["range"]


def _live(
    program: list[dis.Instruction], place: dict[int, int], handlers: list[tuple[int, int, int]]
) -> list[set[str]]:
    """Return the variables that are live before each instruction."""
    live: list[set[str]] = [set() for _ in range(len(program) + 1)]
    changed = True
    while changed:
        changed = False
        for i, instruction in reversed(list(enumerate(program))):
            name, named = instruction.opname, instruction.argval
            ends = name.startswith(_NO_WAY_ON) and name != "RETURN_GENERATOR"
            now = set() if ends else set(live[i + 1])
            if instruction.opcode in _JUMPS:
                now |= live[place[named]]
            if "FAST" in name:  # 3.13 joins two, as in STORE_FAST_LOAD_FAST
                variables = named if isinstance(named, tuple) else (named,)
                actions = [word for word in name.split("_") if word in ("LOAD", "STORE", "DELETE")]
                for action, variable in reversed(list(zip(actions, variables, strict=False))):
                    now = now - {variable} if action == "STORE" else now | {variable}
            for start, end, handler in handlers:
                if start <= instruction.offset < end:
                    now |= live[handler]
            changed, live[i] = changed or now != live[i], now
    return live
