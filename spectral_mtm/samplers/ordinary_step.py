"""Enumerates ordinary code, and starts again when it turns out to need other stand-ins."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ..chain import Chain
from ..errors import InputError
from ..inputs.executors import Workers
from ..inputs.input_types import Point, Target
from ..steps.ordinary.dispatch import KINDS, Kind
from ..steps.ordinary.handlers import NeedsGenerator
from ..steps.ordinary.program import NeedsForks, OrdinaryProgram
from ..steps.ordinary.signatures import generator_parameter
from .user_step import chain_of


def ordinary_chain(
    step: Callable[..., object],
    states: Iterable[object] | None,
    start: object,
    target: Target | None,
    exact: bool,
    at: Point = None,
    executor: Workers | None = None,
    program: type[OrdinaryProgram] = OrdinaryProgram,
) -> Chain:
    """Return the chain of a step, with the kind of generator that it declares or uses."""
    listed = list(states) if isinstance(states, Iterator) else states

    def chain_with(kind: Kind, forks_always: bool = False) -> Chain:
        make = partial(program, kind=kind, forks_always=forks_always)
        try:
            return chain_of(make, step, listed, start, target, exact, at, executor)
        except NeedsForks:
            pass
        return chain_with(kind, forks_always=True)

    parameter = generator_parameter(step)
    declared = parameter.kind if parameter else None
    try:
        return chain_with(declared or np.random.Generator)
    except NeedsGenerator as need:
        method, where = need.args
    kinds = [] if declared else [kind for kind in KINDS if hasattr(kind, method)]
    outcomes: list[Chain | Exception] = []
    for kind in kinds:
        try:
            outcomes.append(chain_with(kind))
        except NeedsGenerator as need:
            method, where = need.args
        except TypeError:  # the arguments are those of the other kind, if there is one
            if kind is kinds[-1] and not outcomes:
                raise
        except Exception as problem:
            outcomes.append(problem)
    if not outcomes:
        owner = (
            f"a {declared.__name__} does not have" if declared else "fits no one kind of generator"
        )
        raise InputError(f"the step uses the method `{method}`, which {owner}.{where}")
    if len(outcomes) > 1:
        raise InputError(
            f"the step calls `{method}`, which means one thing for random.Random and another for "
            f"numpy.random.RandomState. Annotate its generator with the one that it takes.{where}"
        )
    if isinstance(outcomes[0], Exception):
        raise outcomes[0]
    return outcomes[0]
