"""The `Draw` that gives a step the outcomes of a walk."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial, wraps
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

from ..arithmetic.base import Weight
from ..errors import Error, InputError, shown
from ..inputs.state_forms import label_of
from . import laws
from .amounts import Amounts, NeedsNumbers
from .draw import Draw
from .specimens import form_of, whole_form
from .walk import Options, Run, Walk

_Result = TypeVar("_Result")
_Outcome = TypeVar("_Outcome")


class Replay(Draw):
    """`law` works out the law of a `call`. A user's step has one that looks for loops."""

    def __init__(
        self, walk: Walk, law: Callable[[Run], dict[Hashable, Weight]], amounts: Amounts | None
    ) -> None:
        super().__init__(walk.numbers, trusted=amounts is None)
        self._walk, self._law, self._amounts = walk, law, amounts or self._amounts
        self._known: dict[Hashable, Options[Any] | None] = {}  # None while it is worked out

    def _count(self) -> None:
        """The walk counts the draws."""

    def _choose(self, weights: Sequence[Weight]) -> int:
        return self._walk.take(None if self._trusted else weights, laws.weighted, weights)

    def _accept(self, ratio: Weight) -> bool:
        return self._walk.take(None if self._trusted else ratio, self._test, ratio)

    def _test(self, ratio: Weight) -> Options[bool]:
        one = self._walk.one
        if not self.numbers.excess(one, ratio):
            return (True,), one
        accept = self.numbers.capped(ratio)
        return (True, False), [accept, 1 - accept]

    def _subset(self, size: int, k: int) -> Sequence[int]:
        return self._take((size, k), laws.subsets, self.numbers, size, k)

    def _trials(self, weights: Sequence[Weight], k: int) -> tuple[int, ...]:
        return self._take((tuple(weights), k), laws.multisets, self.numbers, weights, k)

    def call(self, f: Callable[..., _Result], *args: object) -> _Result:
        if self._trusted:
            return self._take((f, args), self._results, f, args)
        question = _call_key(f, args)
        return self._walk.take(question, self._kept_call, question, f, args)

    def _kept_call(
        self, question: Hashable, f: Callable[..., _Result], args: tuple[object, ...]
    ) -> Options[Any]:
        """Arguments that compare equal may still differ in their types or their contents."""
        given = (f.args, f.keywords) if isinstance(f, partial) else getattr(f, "__self__", None)
        return self._kept((question, whole_form((args, given))), self._results, (f, args))

    def _results(self, f: Callable[..., _Result], args: tuple[object, ...]) -> Options[Any]:
        law = self._law(partial(f if self._trusted else partial(_checked, f), *args, self))
        return list(law), list(law.values())

    def _take(
        self, question: object, options: Callable[..., Options[_Outcome]], *arguments: object
    ) -> _Outcome:
        """Take a choice whose options are worth keeping."""
        return self._walk.take(question, self._kept, question, options, arguments)

    def _kept(
        self,
        key: Hashable,
        options: Callable[..., Options[_Outcome]],
        arguments: tuple[object, ...],
    ) -> Options[_Outcome]:
        if key not in self._known:
            self._known[key] = None
            try:
                self._known[key] = options(*arguments)
            finally:
                if self._known[key] is None:
                    del self._known[key]
        known = self._known[key]
        if known is None:
            raise InputError(
                "a function asks draw.call for itself with the same arguments. Use a while loop."
            )
        return known


class UsersReplay(Replay):
    """A `Replay` whose errors are recorded, since a user's step might catch them."""


def _recording(method: Callable[..., _Result]) -> Callable[..., _Result]:
    @wraps(method)
    def recording(self: Replay, *arguments: object, **options: object) -> _Result:
        try:
            return method(self, *arguments, **options)
        except (Error, NeedsNumbers) as problem:
            self._walk.halt(problem)

    return recording


for _name in ("choice", "trials", "accept", "accept_log", "subset", "call"):
    setattr(UsersReplay, _name, _recording(getattr(Replay, _name)))


def _call_key(f: object, args: tuple[object, ...]) -> Hashable:
    """Return what fixes a call's law. A function defined in the step is new in every run."""
    if not callable(f):
        raise InputError(f"draw.call takes a function, not {shown(f)}.")
    parts: object = f
    if isinstance(f, partial):
        parts = _call_key(f.func, (f.args, f.keywords))
    elif isinstance(f, FunctionType) and "<" in f.__qualname__:
        held = [cell.cell_contents for cell in f.__closure__ or ()]
        held = [getattr(value, "__code__", value) if value is f else value for value in held]
        plain = [
            value for value in held if isinstance(value, dict | list | np.generic | np.ndarray)
        ]
        parts = f.__code__, f.__defaults__, f.__kwdefaults__, held, (form_of(plain),)
    key = label_of((parts, args))
    try:
        hash(key)
    except TypeError as problem:
        raise InputError(
            f"draw.call cannot compare the arguments of {shown(f)}: {problem}."
        ) from None
    return key


def _checked(f: Callable[..., Hashable], *args: object) -> Hashable:
    before = label_of(args)
    result = f(*args)
    if label_of(args) != before:
        raise InputError(f"{shown(f)} changed its arguments, which draw.call does not allow.")
    try:
        hash(result)
    except TypeError:
        raise InputError(
            f"draw.call got the result {shown(result)}, which is not hashable. Return a tuple."
        ) from None
    return result
