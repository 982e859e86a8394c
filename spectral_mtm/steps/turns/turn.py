"""`Turn`, a step that puts a state into a loop's variables, makes a move and reads them back."""

from __future__ import annotations

import ast
import dis
import traceback
from collections.abc import Sequence

from ...errors import InputError, shown
from ..ordinary.program import OrdinaryProgram
from ..source_lines import Line, raised_at
from .bookkeeping import doubts, require_no_aliases
from .slicing import CLOCK, DependsOn, Slicer
from .source import Source, run_up_to, used_elsewhere
from .syntax import Loop, holder_of, reads, variable_of, writes
from .variables import LoopVariables


class Turn:
    """While the move runs, the variables that the loop carries have no value.

    So a use of one that the source does not show, as in a helper function, is an error and not a
    stale number. `other_loops` is a sentence for such errors.
    """

    tracked_attributes = ("move", "state")  # see `reachability`

    def __init__(
        self, source: Source, loop: Loop, other_loops: str, states: Sequence[ast.expr]
    ) -> None:
        holders = [str(holder_of(state)) for state in states]
        is_in_trace = any(isinstance(state, ast.Subscript) for state in states)
        self._scope = scope = run_up_to(source, loop, holders, enter=is_in_trace)
        self.__name__, self.__module__ = source.name, scope.globals.get("__name__", "")
        self._loop, self._other_loops = loop, other_loops
        variables = LoopVariables(scope, loop, states)
        self.places = variables.places
        if isinstance(loop, ast.For) and any(map(variables.is_state, writes(loop.target))):
            raise InputError(
                f"the loop takes the state from `{ast.unparse(loop.iter)}`, so its turn makes no "
                f"move. Give the function that does.{self._see(loop)}{other_loops}"
            )
        try:
            slicer = Slicer(variables)
            shared = used_elsewhere(source, loop) | {place.name for place in self.places}
            names = {name for name in shared & variables.assigned if "." not in name}
            self.move = scope.function(source.name, slicer.move, names)
            self._hidden = list(filter(scope.can_remove, sorted(slicer.carried)))
            require_no_aliases(variables, slicer, self.move, self._hidden)
            self.caveats = doubts(variables, loop, slicer, self.move)
        except DependsOn as problem:
            variable, statement = problem.args
            raise self._depends_on(variable, self._see(statement)) from None

    @property
    def state(self) -> list[object]:
        return [place.current() for place in self.places]

    def __call__(self, x: object) -> object:
        places = self.places
        parts = [x] if len(places) == 1 else self._parts(x)
        removed = self._scope.remove(self._hidden)
        try:
            for place, part in zip(places, parts, strict=True):
                place.put(part)
            del x, parts, part  # so that runs from different states can merge
            self.move()
            ends = [place.result() for place in places]
        except (NameError, AttributeError) as problem:
            if variable := self._missing(problem):
                raise self._depends_on(variable, raised_at(problem)) from None
            raise
        finally:
            for place in places:
                place.restore()
            removed.restore()
        return ends[0] if len(ends) == 1 else tuple(ends)

    def _parts(self, x: object) -> list[object]:
        if not isinstance(x, tuple | list) or len(x) != len(self.places):
            names = ", ".join(place.name for place in self.places)
            raise InputError(f"a state must be a tuple ({names}), and {shown(x)} is none.")
        return list(x)

    def _missing(self, problem: NameError | AttributeError) -> str | None:
        """Return the carried variable for whose lack an error was raised, if it was for one."""
        if isinstance(problem, AttributeError):
            slots = map(self._scope.slot, self._hidden)
            named = (s.name for s in slots if s.holder is problem.obj and s.key == problem.name)
            return next(named, None)
        *_, (frame, _) = traceback.walk_tb(problem.__traceback__)
        last = [i for i in dis.get_instructions(frame.f_code) if i.offset <= frame.f_lasti][-1]
        name = problem.name or last.argval
        return name if name in self._hidden else None

    def _see(self, node: ast.AST) -> str:
        return f" See {Line(self._scope.file, node.lineno)}."  # type: ignore[attr-defined]

    def _depends_on(self, variable: str, where: str) -> InputError:
        loop = self._loop
        if isinstance(loop, ast.For):
            counters = [write.variable for write in writes(loop.target)]
        else:
            counters = reads(loop.test)
        entries = [
            ast.unparse(node)
            for node in ast.walk(loop)
            if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
            if variable_of(node.value) == variable or variable in reads(node.slice)
            if ast.unparse(node.slice).endswith(("-1", "- 1"))
        ]
        if variable == CLOCK:
            reason = "the clock, so it is not the same in every turn."
        elif entries:
            reason = (
                f"`{variable}`, which is not the same in every turn. If the state is kept in a "
                f"trace, name its entry, as in state={entries[0]!r}."
            )
        elif variable in counters:
            reason = (
                f"the loop's counter `{variable}`, as it would under a cooling schedule or with "
                "random numbers that were drawn beforehand. Such a loop has no one matrix."
            )
        else:
            reason = f"`{variable}`, which is carried from turn to turn. Add it to `state`."
        return InputError(f"the move depends on {reason}{where}{self._other_loops}")


class LoopProgram(OrdinaryProgram):
    """The program of a `Turn`."""

    advice = (
        "If a value is carried from turn to turn, such as a cached energy, add it to `state`. If "
        "random numbers are drawn beforehand, draw them inside the loop."
    )

    @property
    def caveats(self) -> list[str]:
        assert isinstance(self.function, Turn)
        return self.function.caveats
