"""Numbers that are given for a chain that is already built, such as a function of its states."""

from __future__ import annotations

from ..arithmetic.base import SYMBOLIC, Array, Numbers
from ..errors import InputError
from .forms import StateFunction
from .states import States
from .weights import Given, read_vector


def require_holds(numbers: Numbers, given: Given) -> None:
    """Refuse cells that need symbols, unless the chain has some."""
    if given.kind == SYMBOLIC and not numbers.symbolic:
        raise InputError(f"{given.name} is not rational, and the chain has no symbols.")


def read_function(f: StateFunction, states: States, numbers: Numbers) -> Array:
    """Return a function's value at each state. A constant may have been subtracted from all."""
    given = read_vector("f", list(map(f, states.labels)) if callable(f) else f, states)[0]
    require_holds(numbers, given)
    if given.logs:
        raise InputError("f must give the values themselves, not their logarithms.")
    return numbers.up_to_a_constant(given.values)
