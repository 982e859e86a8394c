"""Separates the move in a turn of a loop from its bookkeeping, by a forward taint analysis.

At the start of a turn, the loop's counter is tainted, and so is each variable other than the state
that the loop changes. A statement that uses a tainted value, or runs only if one says so, is
bookkeeping. It is left out, and taints what it assigns. If that is the state, the loop is refused.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator
from copy import copy
from typing import NamedTuple

from .effects import Effect
from .syntax import COMPREHENSIONS, Loop, calls, is_within, reads
from .variables import LoopVariables

CLOCK = "the clock"
_SEEDING = ("seed", "set_state", "setstate")
_CONDITIONAL = (ast.BoolOp, ast.IfExp, ast.Lambda, *COMPREHENSIONS)


class Taint(NamedTuple):
    cause: str  # the variable that it comes from
    is_untouched: bool = False  # the variable still has its value from the turn before


class LeftOut(NamedTuple):
    cause: str
    kept: list[ast.expr]  # the parts of it that still run


class DependsOn(Exception):
    """Raised with a variable, and the statement through which the state depends on it."""


class Slicer:
    """`move` holds the statements that are kept, and `left_out` those that are not."""

    def __init__(self, variables: LoopVariables) -> None:
        self.variables, loop = variables, variables.loop
        changes = (w for w in variables.writes(loop) if w.is_binding or w.reads_it)
        self.carried = {w.variable for w in changes if not variables.is_state(w)}
        self.carried.update(variables.traces)
        self.tainted: set[str] = set()  # the variables that the bookkeeping writes
        while True:  # a statement that is left out may show that another variable is carried
            count = len(self.carried)
            self.taints = {variable: Taint(variable, True) for variable in sorted(self.carried)}
            self.left_out: dict[ast.AST, LeftOut] = {}
            self._skipping: str | None = None  # why the rest of the turn may not run
            self._causes: list[str] = []  # of all that has been left out so far
            self._exits: list[str | None] = []  # for each inner loop, why it may end early
            self.move = self._effects_of(loop.test) if isinstance(loop, ast.While) else []
            self.move += self._block(loop.body, None)
            if len(self.carried) == count:
                break

    def _cause(self, *nodes: ast.AST | None) -> str | None:
        """Return a tainted variable that some code depends on."""
        for node in filter(None, nodes):
            for variable in reads(node):
                for other, taint in self.taints.items():
                    if is_within(variable, other):
                        return taint.cause
            if Effect.READS_THE_CLOCK in map(self.variables.effect_of, calls(node)):
                return CLOCK
        return None

    def _block(self, statements: list[ast.stmt], control: str | None) -> list[ast.stmt]:
        return [
            kept
            for statement in statements
            for kept in self._statement(statement, control or self._skipping)
        ]

    def _statement(self, statement: ast.stmt, control: str | None) -> list[ast.stmt]:
        match statement:
            case ast.Global() | ast.Nonlocal():
                return []
            case ast.Break() | ast.Continue() | ast.Return():
                return self._exit(statement, control)
            case ast.For() | ast.While():
                return self._inner_loop(statement, control)
            case ast.If() | ast.With() | ast.Try() | ast.Match():
                return self._compound(statement, control)
            case ast.Expr(ast.Call() as call) if self.variables.effect_of(call) is Effect.OUTPUT:
                return self._effects_of(call, control)
            case ast.Expr(ast.Yield(value)):
                return self._effects_of(value, control) if value else []
        if not (cause := control or self._cause(statement)):
            self._clean(statement)
            return [statement]
        if isinstance(statement, ast.Assign) and not control:
            return self._assignment(statement, cause)
        self._taint(statement, cause, statement)
        return self._leave_out(statement, cause, control)

    def _assignment(self, statement: ast.Assign, cause: str) -> list[ast.stmt]:
        """Keep the parts of `x = trace[t] = y` or `x, e = y, e + d` that are not tainted."""
        target, value = statement.targets[0], statement.value
        pairs = [(statement.targets, value)]
        if len(statement.targets) == 1 and isinstance(target, ast.Tuple):
            parts = value.elts if isinstance(value, ast.Tuple) else []
            is_plain = not any(isinstance(part, ast.Starred) for part in (*parts, *target.elts))
            if is_plain and len(parts) == len(target.elts):
                pairs = [([one], part) for one, part in zip(target.elts, parts, strict=True)]
        causes = [self._cause(part) for _, part in pairs]
        kept = [
            ([self._target(one, statement) for one in targets], part)
            for (targets, part), found in zip(pairs, causes, strict=True)
            if not found
        ]
        for (targets, _), found in zip(pairs, causes, strict=True):
            for one in targets if found else ():
                self._taint(one, found or cause, statement)
        if not kept:
            return self._leave_out(statement, cause, None)
        new = copy(statement)
        new.targets, new.value = kept[0]
        if len(kept) > 1:
            new.targets = [ast.Tuple([targets[0] for targets, _ in kept], ast.Store())]
            new.value = ast.Tuple([part for _, part in kept], ast.Load())
        self._record(statement, LeftOut(cause, [part for _, part in kept]))
        self._clean(new)
        return [new]

    def _target(self, target: ast.expr, statement: ast.stmt) -> ast.expr:
        """Return a target, in which a throwaway name takes the place of each tainted part."""
        if isinstance(target, ast.Tuple):
            return ast.Tuple([self._target(part, statement) for part in target.elts], ast.Store())
        if cause := self._cause(target):
            self._taint(target, cause, statement)
            return ast.Name("<unused>", ast.Store())
        return target

    def _follow(self, header: ast.AST, cause: str | None, statement: ast.stmt) -> None:
        if cause:
            self._taint(header, cause, statement)
        else:
            self._clean(header)

    def _clean(self, node: ast.AST) -> None:
        for write in self.variables.writes(node):
            if write.is_binding:
                self.taints.pop(write.variable, None)

    def _taint(self, node: ast.AST, cause: str, statement: ast.AST) -> None:
        for write in self.variables.writes(node):
            if self.variables.is_state(write):
                raise DependsOn(cause, statement)
            self.taints[write.variable] = Taint(cause)
            self.carried.add(write.variable)
            self.tainted.add(write.variable)

    def _leave_out(self, node: ast.AST, cause: str, control: str | None) -> list[ast.stmt]:
        """Leave code out, apart from untainted calls in it, as in `accepted += move(x)`."""
        kept = [] if control else list(self._untainted_calls(node))
        self._record(node, LeftOut(cause, kept))
        return [ast.copy_location(ast.Expr(part), part) for part in kept]

    def _record(self, node: ast.AST, left_out: LeftOut) -> None:
        if any(getattr(call.func, "attr", "") in _SEEDING for call in calls(node)):
            raise DependsOn(left_out.cause, node)
        self.left_out[node] = left_out
        self._causes.append(left_out.cause)

    def _effects_of(self, expression: ast.expr, control: str | None = None) -> list[ast.stmt]:
        """Return statements for the effects of an expression whose value is not needed."""
        if cause := control or self._cause(expression):
            self._taint(expression, cause, expression)
            return self._leave_out(expression, cause, control)
        parts = self._untainted_calls(expression)
        return [ast.copy_location(ast.Expr(part), part) for part in parts]

    def _untainted_calls(self, node: ast.AST) -> Iterator[ast.expr]:
        acts = isinstance(node, ast.NamedExpr) or (
            isinstance(node, ast.Call)
            and self.variables.effect_of(node) in (Effect.UNKNOWN, Effect.CHANGES_ITS_OBJECT)
        )
        if isinstance(node, _CONDITIONAL):
            acts = any(any(self._untainted_calls(part)) for part in ast.iter_child_nodes(node))
        if acts and isinstance(node, ast.expr) and not self._cause(node):
            yield node
        elif not isinstance(node, _CONDITIONAL):
            for child in ast.iter_child_nodes(node):
                yield from self._untainted_calls(child)

    def _exit(self, statement: ast.stmt, control: str | None) -> list[ast.stmt]:
        """What ends the whole run is no part of the step, if it goes by a tainted value."""
        is_inner = bool(self._exits) and not isinstance(statement, ast.Return)
        if control:
            if is_inner:
                self._exits[-1] = control
            elif isinstance(statement, ast.Continue):
                self._skipping = control
            return []
        if is_inner:
            return [statement]
        value = getattr(statement, "value", None)
        return [
            *(self._effects_of(value) if value else ()),
            ast.copy_location(ast.Return(), statement),
        ]

    def _compound(self, statement: ast.stmt, control: str | None) -> list[ast.stmt]:
        new, header = copy(statement), _header(statement)
        cause = control or self._cause(*header)
        for part in header:
            self._follow(part, cause, statement)
        before, after = self.taints, list[dict[str, Taint]]()
        for name in ("handlers", "cases"):
            if hasattr(new, name):
                setattr(new, name, [copy(part) for part in getattr(new, name)])
        owners = [new, *getattr(new, "handlers", ()), *getattr(new, "cases", ())]
        catches = bool(getattr(new, "handlers", ())) or "suppress" in "".join(
            map(ast.unparse, header)
        )
        guard, count = cause, len(self._causes)
        for owner in owners:
            for name in ("body", "orelse", "finalbody"):
                if (block := getattr(owner, name, None)) is not None:
                    # The branches of an `if` exclude each other. Other blocks may follow in part.
                    self.taints = (
                        dict(before) if isinstance(new, ast.If) else _joined([before, *after])
                    )
                    if isinstance(owner, ast.ExceptHandler) and owner.name:
                        self.taints.pop(owner.name, None)
                    moves: list[ast.stmt] = []
                    for inner in block:
                        moves += self._block([inner], cause if name == "finalbody" else guard)
                        if catches and block is statement.body and len(self._causes) > count:  # type: ignore[attr-defined]
                            guard = guard or self._causes[count]  # what is left out may raise
                    setattr(owner, name, moves or [ast.Pass()] * bool(block))
                    after.append(self.taints)
        self.taints = _joined(after)
        if not cause:
            return [new]
        return [kept for part in header for kept in self._leave_out(part, cause, control)]

    def _inner_loop(self, loop: Loop, control: str | None) -> list[ast.stmt]:
        new, header = copy(loop), _header(loop)
        cause = control
        while True:
            before = dict(self.taints), cause
            cause = cause or self._cause(*header)
            for part in header:
                self._follow(part, cause, loop)
            self._exits.append(None)
            new.body = self._block(loop.body, cause) or [ast.Pass()]
            cause = self._exits.pop() or cause or self._skipping
            self.taints = _joined([before[0], self.taints])
            if (self.taints, bool(cause)) == (before[0], bool(before[1])):
                break
        after = dict(self.taints)
        new.orelse = self._block(loop.orelse, cause)
        self.taints = _joined([after, self.taints])
        if not cause:
            return [new]
        return [kept for part in header for kept in self._leave_out(part, cause, cause)]


def _header(statement: ast.stmt) -> list[ast.AST]:
    """Return the parts of a compound statement that are no blocks."""
    parts: list[ast.AST] = [
        getattr(statement, name)
        for name in ("test", "iter", "target", "subject")
        if hasattr(statement, name)
    ]
    for case in getattr(statement, "cases", ()):
        parts += filter(None, [case.pattern, case.guard])
    return parts + getattr(statement, "items", [])


def _joined(branches: Collection[dict[str, Taint]]) -> dict[str, Taint]:
    """Join the taints of several routes.

    A variable that one route assigns and another leaves untouched is not tainted. The move has no
    old value of it, so an error shows if it is ever read without a new one.
    """
    joined: dict[str, Taint] = {}
    for taints in branches:
        for variable, taint in taints.items():
            if not taint.is_untouched:
                if joined.get(variable, Taint("", True)).is_untouched:
                    joined[variable] = taint
            elif all(variable in other for other in branches):
                joined.setdefault(variable, taint)
    return joined
