"""The variables that a user's code has when it reaches its loop, and new code that shares them."""

from __future__ import annotations

import ast
import builtins
import operator
from collections.abc import Collection, Mapping, Sequence
from types import CellType, CodeType, FunctionType

from ..reachability import Slot
from .syntax import root_of

MISSING = object()  # the value of a variable that has none


class Scope:
    """`capture` is a function of the user's code that names every variable of the loop."""

    tracked_attributes = ()  # see `reachability`

    def __init__(self, capture: FunctionType, file: str, class_name: str | None) -> None:
        self.file, self.class_name, self.globals = file, class_name, capture.__globals__
        self.cells = dict(zip(capture.__code__.co_freevars, capture.__closure__ or (), strict=True))

    def _mangled(self, name: str) -> str:
        is_private = self.class_name and name.startswith("__") and not name.endswith("__")
        return f"_{str(self.class_name).lstrip('_')}{name}" if is_private else name

    def slot(self, variable: str) -> Slot:
        owner, _, name = variable.rpartition(".")
        name = self._mangled(name)
        if owner:
            return Slot(variable, self.value(owner), name, False)
        if name in self.cells:
            return Slot(variable, self.cells[name], "cell_contents", False)
        return Slot(variable, self.globals, name)

    def value(self, variable: str) -> object:
        _, holder, key, is_item, _ = self.slot(variable)
        if is_item:
            return holder.get(key, MISSING)
        try:
            return getattr(holder, key)
        except (AttributeError, ValueError):  # the latter is for an empty cell
            return MISSING

    def resolved(self, variable: str) -> object:
        """Return a variable's value, or Python's built-in of that name."""
        if self.value(root_of(variable)) is MISSING:
            return getattr(builtins, variable, MISSING)
        return self.value(variable)

    def assign(self, variable: str, value: object) -> None:
        slot = self.slot(variable)
        if value is not MISSING:
            slot.set(value)
        elif self.value(variable) is not MISSING:
            (operator.delitem if slot.is_item else delattr)(slot.holder, slot.key)

    def can_remove(self, variable: str) -> bool:
        """An attribute cannot be taken away if its class would answer in its place."""
        _, holder, key, _, _ = self.slot(variable)
        is_own = hasattr(holder, "__dict__") and not hasattr(type(holder), key)
        return "." not in variable or is_own

    def remove(self, variables: Collection[str]) -> Removed:
        """Take away the values of some variables, until they are restored."""
        removed = Removed(self, {name: self.value(name) for name in variables})
        for name in variables:
            self.assign(name, MISSING)
        return removed

    def add_variables(self, values: Mapping[str, object]) -> None:
        self.cells |= {name: CellType(value) for name, value in values.items()}

    def function(
        self, name: str, body: Sequence[ast.stmt], shared: Collection[str]
    ) -> FunctionType:
        """Compile a body. What it assigns is local to it, except for the `shared` names."""
        outer = ast.parse(f"class {self.class_name or '_'}:\n def outer():\n  def inner(): pass")
        kind = outer.body[0]
        assert isinstance(kind, ast.ClassDef) and isinstance(kind.body[0], ast.FunctionDef)
        kind.body[0].args.args = [ast.arg(name) for name in self.cells]
        inner = kind.body[0].body[0]
        assert isinstance(inner, ast.FunctionDef)
        free = sorted(name for name in shared if self._mangled(name) in self.cells)
        other = sorted(set(shared) - set(free))
        inner.name = name
        inner.body[:0] = [
            *([ast.Nonlocal(free)] if free else ()),
            *([ast.Global(other)] if other else ()),
        ]
        inner.body += body
        code = compile(ast.fix_missing_locations(outer), self.file, "exec", dont_inherit=True)
        for _ in ("class", "outer", "inner"):
            code = next(part for part in code.co_consts if isinstance(part, CodeType))
        return FunctionType(
            code, self.globals, name, None, tuple(self.cells[n] for n in code.co_freevars)
        )


class Removed:
    tracked_attributes = ()  # see `reachability`

    def __init__(self, scope: Scope, values: dict[str, object]) -> None:
        self.scope, self.values = scope, values

    def restore(self) -> None:
        for name, value in self.values.items():
            self.scope.assign(name, value)
