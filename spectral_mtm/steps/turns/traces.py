"""Handles a state that is kept only in its trace, as `chain[-1]` or `chain[t - 1]`.

The turn is rewritten to use a window of the trace, which holds the state and the next one. Any
other use of the trace is left as it is, and so counts as carried from turn to turn.
"""

from __future__ import annotations

import ast
from copy import deepcopy

from ...errors import InputError
from .syntax import Loop, variable_of


def window_name(state: ast.Subscript) -> str:
    """Return the name of a trace's window. It has no dot, so that it counts as a plain name."""
    return ast.unparse(state).replace(".", "·")


def with_window(loop: Loop, state: ast.Subscript) -> tuple[Loop, bool]:
    """Return the loop with the window in place of the trace, and whether it appends to that."""
    trace, place = variable_of(state.value), _offset(state.slice)
    if not trace or place is None or place[0] is None and place[1] != -1:
        raise InputError(
            f"the state {ast.unparse(state)} is no entry of a trace such as chain[-1] or "
            "chain[t - 1]. To use one entry of an array, name the whole array."
        )
    rewriter, new = _Rewriter(trace, window_name(state), *place), deepcopy(loop)
    for i, statement in enumerate(new.body):
        new.body[i] = rewriter.visit(statement)
        rewriter.start -= _is_increment(statement, place[0])
    if place[0] and not _advances_by_one(loop, place[0]):
        raise InputError(
            f"the state is {ast.unparse(state)}, but `{place[0]}` is not seen to grow by one in "
            "each turn."
        )
    return new, rewriter.appends


class _Rewriter(ast.NodeTransformer):
    def __init__(self, trace: str, window: str, counter: str | None, start: int) -> None:
        self.trace, self.window, self.counter, self.start = trace, window, counter, start
        self.appends = False

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        first, *rest = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        place = _offset(first) if variable_of(node.value) == self.trace else None
        if place == (None, -1) and self.counter is None:
            index = -1
        elif (
            place and self.counter and place[0] == self.counter and place[1] - self.start in (0, 1)
        ):
            index = place[1] - self.start
        else:
            return self.generic_visit(node)
        parts = [ast.Constant(index), *map(self.visit, rest)]
        node.slice = ast.Tuple(parts, ast.Load()) if rest else parts[0]
        node.value = ast.copy_location(ast.Name(self.window, ast.Load()), node.value)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if node.attr != "append" or variable_of(node.value) != self.trace:
            return self.generic_visit(node)
        self.appends = True
        node.value = ast.copy_location(ast.Name(self.window, ast.Load()), node.value)
        return node


def _offset(index: ast.expr) -> tuple[str | None, int] | None:
    """Write an index as a name plus a whole number, or as a whole number alone."""
    match index:
        case ast.Name(name):
            return name, 0
        case ast.UnaryOp(ast.USub(), ast.Constant(int(number))):
            return None, -number
        case ast.BinOp(ast.Name(name), ast.Add() | ast.Sub() as sign, ast.Constant(int(number))):
            return name, number if isinstance(sign, ast.Add) else -number
    return None


def _is_increment(statement: ast.stmt, counter: str | None) -> bool:
    return ast.unparse(statement) in (f"{counter} += 1", f"{counter} = {counter} + 1")


def _advances_by_one(loop: Loop, counter: str) -> bool:
    stores = [
        node
        for node in ast.walk(loop)
        if isinstance(node, ast.Name) and node.id == counter and isinstance(node.ctx, ast.Store)
    ]
    if len(stores) != 1:
        return False
    if isinstance(loop, ast.For) and stores[0] is loop.target:
        values = loop.iter
        while (
            isinstance(values, ast.Call) and _name_of(values) in ("tqdm", "track") and values.args
        ):
            values = values.args[0]
        is_range = isinstance(values, ast.Call) and _name_of(values).endswith("range")
        return is_range and len(values.args) < 3  # type: ignore[attr-defined]
    for statement in loop.body:
        if _is_increment(statement, counter):
            return True
        if any(isinstance(node, ast.Continue) for node in ast.walk(statement)):
            break
    return False


def _name_of(call: ast.Call) -> str:
    return str(variable_of(call.func)).rpartition(".")[2]
