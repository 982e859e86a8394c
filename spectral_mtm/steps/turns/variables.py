"""Tells the variables of a loop that hold its state from the others."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from ...errors import InputError
from .effects import CONTAINERS, Effect, effect_of
from .places import Variable, Window, is_part_of
from .scope import MISSING, Scope
from .syntax import Loop, Write, is_within, root_of, variable_of, writes
from .traces import window_name, with_window


class LoopVariables:
    """`loop` is the user's loop, with a window in place of each trace that holds the state."""

    def __init__(self, scope: Scope, loop: Loop, states: Sequence[ast.expr]) -> None:
        self.scope, self.loop = scope, loop
        self.traces: list[str] = []
        self.assigned = {write.variable for write in writes(loop) if write.is_binding}
        self.places = [self._place(state) for state in states]

    def _place(self, state: ast.expr) -> Variable:
        scope = self.scope
        if isinstance(state, ast.Subscript):
            self.loop, appends = with_window(self.loop, state)
            self.traces.append(trace := str(variable_of(state.value)))
            entry = scope.function("entry", [ast.Return(state)], ())()
            return Window(scope, window_name(state), scope.value(trace), entry, appends)
        name = str(variable_of(state))
        if "." in name and scope.value(name.rpartition(".")[0]) is MISSING:
            raise InputError(f"the object that holds `{name}` does not exist before the loop.")
        return Variable(scope, name, self.is_rebound(name))

    def is_rebound(self, variable: str) -> bool:
        """Return whether the loop assigns a new object to a variable, which `+=` may not do."""
        return Write(variable, is_binding=True) in writes(self.loop)

    def effect_of(self, call: ast.Call) -> Effect:
        return effect_of(call, self.scope, self.assigned)

    def is_state(self, write: Write) -> bool:
        """Return whether a write is to the state, under its own name or that of an alias."""
        variable = write.variable
        for place in self.places:
            if is_within(variable, place.name) or is_within(place.name, variable):
                return True
        if self.is_rebound(variable):
            return False
        value = self.scope.value(variable)
        return any(place.is_filled and is_part_of(value, place.original) for place in self.places)

    def writes(self, node: ast.AST) -> list[Write]:
        """Count a method such as `update` only on a container, and a temporary as a whole."""
        found = []
        for write in writes(node):
            if "." in write.variable and root_of(write.variable) in self.assigned:
                found.append(Write(root_of(write.variable), False, write.reads_it))
            elif (
                write.variable in self.assigned
                or not write.is_call
                or isinstance(self.scope.value(write.variable), CONTAINERS)
            ):
                found.append(write)
        return found
