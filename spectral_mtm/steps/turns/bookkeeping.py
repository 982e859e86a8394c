"""Checks that the statements which are left out of a turn do not matter to its move.

The source does not show what a call does, or which names are aliases. What is seen to matter is
refused, and what cannot be seen is named in the report.
"""

from __future__ import annotations

import ast
import dis
from collections.abc import Collection
from types import FunctionType

import numpy as np

from ...errors import InputError, note
from ..reachability import Reachable, names_in, root
from ..source_lines import Line
from .effects import CONTAINERS, Effect
from .places import is_part_of
from .slicing import DependsOn, Slicer
from .syntax import GROWERS, MUTATORS, Loop, calls, reads, root_of, variable_of, writes
from .trial import Trial, position_of
from .variables import LoopVariables

_STORES = {"STORE_SUBSCR", "STORE_SLICE", "STORE_GLOBAL", "STORE_DEREF"}


def require_no_aliases(
    variables: LoopVariables, slicer: Slicer, move: FunctionType, hidden: Collection[str]
) -> None:
    """Refuse bookkeeping that the move can still reach once the `hidden` names are taken away."""
    scope = variables.scope
    values = {name: scope.value(name) for name in sorted(slicer.tainted)}
    removed = scope.remove(hidden)
    reached = [found.value for found in Reachable([root(move)])]
    removed.restore()
    states = [place.original for place in variables.places]
    for name, value in values.items():
        # Rows are changed through their list, but the first entry of a trace may be the state.
        rows = [row for row in value if not is_part_of(row, states)] if type(value) is list else []
        is_aliased = not variables.is_rebound(name) and _overlap([value, *rows], reached)
        if name not in hidden or is_aliased:
            raise InputError(
                f"the loop changes `{name}` from turn to turn, and it cannot be seen whether the "
                "move reads that under another name. If it does, add it to `state`."
            )


def _overlap(changed: list[object], read: list[object]) -> bool:
    """Return whether two lists have a container in common, or arrays that share memory."""
    containers = {id(value): value for value in changed if issubclass(type(value), CONTAINERS)}
    arrays = [value for value in containers.values() if isinstance(value, np.ndarray)]
    return any(
        id(value) in containers
        or (issubclass(type(value), np.ndarray) and any(np.shares_memory(value, a) for a in arrays))
        for value in read
    )


def doubts(variables: LoopVariables, loop: Loop, slicer: Slicer, move: FunctionType) -> list[str]:
    """Try the doubtful statements of the user's `loop`, and return a sentence if there are any."""
    scope, left_out = variables.scope, slicer.left_out
    doubtful = {
        position_of(node): node
        for node, (_, kept) in left_out.items()
        if _is_doubtful(variables, node, kept)
    }
    if not doubtful:
        return []
    states = [*(place.name for place in variables.places), *variables.traces]
    names = {root_of(variable) for part in slicer.move for variable in reads(part)}
    trial = Trial([*map(scope.slot, [*states, *sorted(names)]), root(move)])
    trial.run(scope, loop, doubtful, variables.effect_of)
    grown = {name for (_, name), has_grown in trial.changes.items() if has_grown and "." in name}
    known = (slicer.tainted - variables.assigned) | (grown - {*states})
    for position, name in trial.changes:
        node = doubtful[position]
        own = {write.variable for write in writes(node) if write.is_binding}
        if not _is_among(name, known | own):
            raise DependsOn(left_out[node].cause, node)
    unseen = [node for position, node in doubtful.items() if position not in trial.ran]
    for node in unseen:
        if any(_may_change_something(variables, call) for call in calls(node)):
            raise DependsOn(left_out[node].cause, node)
    lines = "; ".join(dict.fromkeys(str(Line(scope.file, at[0])) for at in doubtful))
    if unseen:
        note(
            f"{Line(scope.file, position_of(unseen[0])[0])} is left out of the step, and did not "
            "run in the first turns of the loop. If it changes the state, the matrix is wrong."
        )
    return [f"These calls were left out as bookkeeping, and were not seen to matter: {lines}."]


def _is_among(name: str, variables: Collection[str]) -> bool:
    return any(name == other or name.startswith((f"{other}.", f"{other}[")) for other in variables)


def _is_doubtful(variables: LoopVariables, node: ast.AST, kept: list[ast.expr]) -> bool:
    """Return whether code calls something unknown, or changes what may be a part of the state."""
    inside = {part for expression in kept for part in ast.walk(expression)}
    if any(variables.effect_of(c) is Effect.UNKNOWN for c in calls(node) if c not in inside):
        return True
    changes = (w for w in variables.writes(node) if w.reads_it or not w.is_binding)
    return any(variables.is_rebound(write.variable) for write in changes)


def _may_change_something(variables: LoopVariables, call: ast.Call) -> bool:
    """Return whether a call that has not run shows signs of being a move."""
    name = variable_of(call.func) or ""
    if variables.effect_of(call) is not Effect.UNKNOWN:
        return False
    if name.rpartition(".")[2] in MUTATORS:
        return True
    function = variables.scope.value(name) if name else None
    function = getattr(function, "__func__", getattr(function, "py_func", function))
    if type(function) is not FunctionType:
        return False
    names = set(names_in(function.__code__))
    has_stores = any(i.opname in _STORES for i in dis.get_instructions(function))
    return has_stores or bool(names & ({"random", "rng"} | MUTATORS - GROWERS))
