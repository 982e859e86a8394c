"""Represents monotone functions of a uniform variate as lists of operations, and inverts them.

A comparison f(U) < c is thereby turned into a comparison of U with a point.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arithmetic.base import Weight, as_exact
from ...errors import InputError
from ...tolerances import EPSILON
from ..number_reader import NumberReader
from .distributions import quantile, tails

# "add", "mul", "div" or "pow" with a number as the step gave it, or "log" or "exp" with None.
# The first may also be "quantile", with a standard distribution.
Operations: TypeAlias = tuple[tuple[str, Any], ...]
# A point of the unit interval as t and 1 - t, so that both ends keep their precision.
Point: TypeAlias = tuple[Weight, Weight]
LOG: Operations = (("log", None),)
_AFFINE = ("add", "mul", "div")
_DRAW_NAME = "a comparison with a random number"
_INFINITE_LOG = 1e9  # a logarithm beyond this stands for infinity, as in logp = -1e100


class Stage(NamedTuple):
    """v → a v + b if the kind is "affine", v → v ** a for "pow", or "log", "exp" or "quantile"."""

    kind: str
    a: Any = 1
    b: Any = 0


class Crossing(NamedTuple):
    """The solution of f(u) = value, and whether f is increasing."""

    point: Point  # it may lie outside the unit interval
    rises: bool
    rounding: float = 0  # how far one rounding error in the value would move the point


def stages(reader: NumberReader, operations: Operations) -> list[Stage]:
    """Convert operations to the chain's arithmetic, merging consecutive affine ones."""
    found: list[Stage] = []
    for kind, given in operations:
        if kind == "quantile":
            found.append(Stage(kind, b=given))
            continue
        number = 1 if given is None else reader.number(given, _DRAW_NAME)
        if kind in ("log", "exp", "pow"):
            found.append(Stage(kind, number))
            continue
        is_run = found and found[-1].kind == "affine"
        _, a, b = found.pop() if is_run else Stage("affine", reader.numbers.scalar(1))
        if kind == "add":
            found.append(Stage("affine", a, b + number))
        elif kind == "mul":
            found.append(Stage("affine", a * number, b * number))
        else:
            found.append(Stage("affine", a / number, b / number))
    return found


def value_range(operations: Operations, low: Point, high: Point) -> tuple[float, float]:
    """Return the approximate minimum and maximum of the function between two points."""
    try:
        ends = np.array([float(low[0]), float(high[0])])
        with np.errstate(all="ignore"):
            for kind, given in operations:
                if kind == "quantile":
                    ends = np.array([quantile(given, *map(float, end)) for end in (low, high)])
                    continue
                if kind in ("log", "pow") and ends.min() < 0:
                    raise InputError(
                        "the step takes a logarithm, power or reciprocal of a random number that "
                        "may be negative."
                    )
                function = _FUNCTIONS[kind]
                ends = (function(ends) if given is None else function(ends, float(given))) + 0.0
    except TypeError:
        raise InputError("the range of a random number depends on a symbol.") from None
    return ends.min(), ends.max()


_FUNCTIONS: dict[str, np.ufunc] = {
    "add": np.add,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "log": np.log,
    "exp": np.exp,
}


def crossing(reader: NumberReader, operations: Operations, value: object) -> Crossing:
    """Return the point at which the function of a uniform number equals a finite value."""
    numbers, pipeline = reader.numbers, stages(reader, operations)
    t: Any = reader.number(value, _DRAW_NAME)
    s, rises, rounding = 1 - t, True, 0.0
    if not numbers.exact and all(stage.kind == "affine" for stage in pipeline):
        rounding = EPSILON * float(abs(t / pipeline[0].a if pipeline else t))
    beyond = 0  # +1 or -1 once the value is above or below all that a stage can give
    for kind, a, b in reversed(pipeline):
        falls = numbers.compare(a, 0) < 0
        rises ^= falls
        if kind in ("exp", "pow") and not beyond and numbers.compare(t, 0) <= 0:
            beyond = -1
        elif kind == "log" and not (beyond or numbers.exact) and abs(t) >= _INFINITE_LOG:
            beyond = numbers.compare(t, 0)
        if beyond:
            beyond = -beyond if falls else beyond
        elif kind == "affine":
            t, s = (-s if b == 1 else t - b) / a, (s if a + b == 1 else a + b - t) / a
        elif kind == "quantile":
            t, s = tails(reader, b, t)
        else:
            t, s = _invert(reader, Stage(kind, a), t)
    if beyond:
        t, s = 2 * beyond, 1 - 2 * beyond
    return Crossing((t, s), rises, rounding)


def _invert(reader: NumberReader, stage: Stage, t: Any) -> Point:
    if reader.numbers.exact:
        import sympy

        v, a = (as_exact(reader.numbers).expression(number) for number in (t, stage.a))
        inverse = {"log": sympy.exp, "exp": sympy.log}.get(stage.kind, lambda v: v ** (1 / a))
        t = reader.formula(inverse(v))
        return t, 1 - t
    if stage.kind == "exp":
        return (power := _log(t)), 1 - power
    power = t if stage.kind == "log" else _log(t) / stage.a
    t = reader.exponential(power)
    return t, -math.expm1(power) if power < 1 else 1 - t


def _log(value: Weight) -> float:
    return math.log(value) if isinstance(value, float) else float(value.context.log(value))  # type: ignore[attr-defined]


def as_exponential_clock(
    reader: NumberReader, operations: Operations
) -> tuple[Weight, Weight, bool] | None:
    """Write a function as g(E / λ) with E exponential, for g(v) = ±v or g(v) = c log v.

    Return c (zero for ±v), λ and whether g rises; or None if it has no such form.
    """
    pipeline, compare = stages(reader, operations), reader.numbers.compare
    for place in (1, 3):
        if len(pipeline) >= place and pipeline[place : place + 1] in ([], [Stage("log")]):
            pipeline.insert(place, Stage("affine", reader.numbers.scalar(1)))
    kinds = [stage.kind for stage in pipeline]
    if kinds[:2] != ["log", "affine"] or pipeline[1].b:
        return None
    rises = compare(pipeline[1].a, 0) < 0
    rate = (-1 if rises else 1) / pipeline[1].a
    if len(pipeline) == 2:
        return 0, rate, rises
    if kinds[2:] != ["log", "affine"] or not rises:
        return None
    _, c, shift = pipeline[3]
    return c, rate * reader.exponential(-shift / c), compare(c, 0) > 0


def affine_parts(
    reader: NumberReader, first: Operations, second: Operations
) -> tuple[Operations, Stage, Stage] | None:
    """Write two functions as affine maps of one function. Return None if they are not."""
    ends = [
        max((i + 1 for i, (kind, _) in enumerate(operations) if kind not in _AFFINE), default=0)
        for operations in (first, second)
    ]
    if first[: ends[0]] != second[: ends[1]]:
        return None
    one, other = (stages(reader, (*ops[ends[0] :], ("mul", 1)))[0] for ops in (first, second))
    return first[: ends[0]], one, other
