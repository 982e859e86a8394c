"""Numbers that are given for a chain that is already built, such as a function of its states."""

from __future__ import annotations

import numpy as np

from ..arithmetic.base import SYMBOLIC, Array, Numbers, Start
from ..errors import InputError
from .forms import Log, StateFunction, as_vector, is_keyed
from .states import States
from .weights import Given, normalized, read_vector, weights_in


def require_holds(numbers: Numbers, given: Given) -> None:
    """Refuse cells that need symbols, unless the chain has some."""
    if given.kind == SYMBOLIC and not numbers.symbolic:
        raise InputError(f"{given.name} is not rational, and the chain has no symbols.")


def read_function(f: StateFunction, states: States, numbers: Numbers) -> Array:
    """Return a function's value at each state. A constant may have been subtracted from all."""
    return numbers.up_to_a_constant(function_cells(f, states, numbers))


def function_cells(f: StateFunction, states: States, numbers: Numbers) -> np.ndarray:
    """Return a function's value at each state, checked but as the user gave it."""
    values = list(map(f, states.labels)) if callable(f) else states.flat(as_vector(f))
    given = read_vector("f", values, states)[0]  # type: ignore[arg-type]
    require_holds(numbers, given)
    if given.logs:
        raise InputError("f must give the values themselves, not their logarithms.")
    return given.values


def read_start(start: object, states: States, numbers: Numbers) -> Start:
    """Return the position of a state, or the law of a mapping from states to weights."""
    inner = as_vector(start.weights if isinstance(start, Log) else start)
    if not is_keyed(inner) or (isinstance(start, dict) and states.find(start) is not None):
        return states.position(start, "start")
    given, named = read_vector("start", start)  # type: ignore[arg-type]
    require_holds(numbers, given)
    if given.logs and numbers.exact and not numbers.symbolic:
        raise InputError("start is given by logarithms, and the chain is in fractions.")
    weights = normalized(numbers, "start", weights_in(numbers, given))
    law = numbers.holding(weights).zeros(len(states))
    law[states.positions(named.labels, "start")] = weights
    return law
