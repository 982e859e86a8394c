"""Runs the first turns of a loop as it is written, to watch bookkeeping that calls other code."""

from __future__ import annotations

import ast
import io
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from copy import deepcopy
from functools import partial
from typing import TypeAlias

import numpy as np

from ..fingerprints import summary_of
from ..ordinary.dispatch import run_with_handler
from ..ordinary.handlers import SeededHandler
from ..ordinary.patches import Patches
from ..reachability import Reachable, Slot, root
from ..saved import Saved
from ..watchdog import Watchdog
from .effects import Effect
from .scope import Scope
from .syntax import Loop, writes

Position: TypeAlias = tuple[int, ...]  # of a piece of code in its file
_MAX_TURNS, _MAX_SECONDS = 2000, 1.0
_TRIAL = "<trial>"  # the variable through which the loop reports


def position_of(node: ast.AST) -> Position:
    names = ("lineno", "col_offset", "end_lineno", "end_col_offset")
    return tuple(getattr(node, name, -1) for name in names)


class _Stop(BaseException):
    pass


class Trial:
    """Watches some variables across each doubtful statement.

    `ran` gets the statements that ran, and `changes` the names of the objects that they changed.
    A list in an attribute may grow, as that is how a method keeps a trace.
    """

    tracked_attributes = ()  # see `reachability`

    def __init__(self, watched: list[Slot]) -> None:
        self.watched, self._watchdog = watched, Watchdog()
        self.ran: set[Position] = set()
        self.changes: dict[tuple[Position, str], bool] = {}  # with whether a list only grew
        self._turns, self._began = 0, time.monotonic()

    def run(
        self,
        scope: Scope,
        loop: Loop,
        doubtful: Collection[Position],
        effect_of: Callable[[ast.Call], Effect],
    ) -> None:
        """Run the loop on seeded generators without its output, and put everything back."""
        new = deepcopy(loop)
        if isinstance(new, ast.While):
            new.body.insert(0, ast.copy_location(ast.Expr(deepcopy(new.test)), new.test))
        new.orelse = []
        _Guarding(doubtful, effect_of).generic_visit(new)
        new.body.insert(0, _report("begin_turn"))
        scope.add_variables({_TRIAL: self})
        names = {w.variable for w in writes(loop) if w.is_binding and "." not in w.variable}
        function = scope.function("trial", [new], names)
        before = {name: scope.value(name) for name in names}
        saved, silence = Saved(Reachable([root(function)])), io.StringIO()
        handler = SeededHandler(np.random.default_rng(0), is_warm_up=True)
        try:
            with (
                self._watchdog,
                Patches(function, for_stand_ins=False),
                redirect_stdout(silence),
                redirect_stderr(silence),
                suppress(_Stop, Exception),  # an error in the move recurs when it is enumerated
            ):
                self._watchdog.call(partial(run_with_handler, handler, lambda _: function()), None)
        finally:
            saved.restore()
            for name, value in before.items():
                scope.assign(name, value)

    def begin_turn(self) -> None:
        self._turns += 1
        self._watchdog.feed()
        if self._turns > _MAX_TURNS or time.monotonic() - self._began > _MAX_SECONDS:
            raise _Stop

    @contextmanager
    def watching(self, *position: int) -> Iterator[None]:
        before = self._summaries()
        yield
        self.ran.add(position)
        after = self._summaries()
        for name, (summary, length) in before.items():
            now, new_length = after.get(name, (None, 0))
            if now != summary:
                self.changes.setdefault((position, name), new_length > length)

    def _summaries(self) -> dict[str, tuple[object, int]]:
        """Return each watched object's summary, and its length if it is a list."""
        return {
            slot.name: (summary_of(value), len(value) if type(value) is list else 0)
            for slot, value, _, _ in Reachable(self.watched)
        }


def _report(method: str, *arguments: int) -> ast.Expr:
    function = ast.Attribute(ast.Name(_TRIAL, ast.Load()), method, ast.Load())
    return ast.Expr(ast.Call(function, [ast.Constant(value) for value in arguments], []))


class _Guarding(ast.NodeTransformer):
    """Wraps each statement that is doubtful or has a doubtful header, and removes output."""

    def __init__(
        self, doubtful: Collection[Position], effect_of: Callable[[ast.Call], Effect]
    ) -> None:
        self.doubtful, self.effect_of = doubtful, effect_of

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Global | ast.Nonlocal):
            return ast.copy_location(ast.Pass(), node)
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Yield):
            node.value = node.value.value or ast.Constant(None)
        own = (part for part in ast.iter_child_nodes(node) if not isinstance(part, ast.stmt))
        found = [at for at in map(position_of, (node, *own)) if at in self.doubtful]
        match node:
            case ast.Expr(ast.Call() as call) if self.effect_of(call) is Effect.OUTPUT:
                node.value = ast.List([*call.args, *(k.value for k in call.keywords)], ast.Load())
        node = self.generic_visit(node)
        if not (found and isinstance(node, ast.stmt)):
            return node
        guard = ast.withitem(_report("watching", *found[0]).value)
        return ast.copy_location(ast.With([guard], [node]), node)
