"""A user's own sampler, written as a function or a script that makes a whole run."""

from __future__ import annotations

import ast
import os
from collections.abc import Callable, Iterable, Mapping, Sequence

from ..chain import Chain
from ..errors import InputError, shown
from ..inputs.input_types import Target
from ..inputs.scalars import whole_number


def from_loop(
    code: Callable[..., object] | str | os.PathLike[str],
    state: str | Sequence[str],
    states: Iterable[object] | None = None,
    *,
    start: object = None,
    target: Target | None = None,
    args: Sequence[object] = (),
    kwargs: Mapping[str, object] | None = None,
    line: int | None = None,
    exact: bool = False,
) -> Chain:
    """Build the chain whose step is one turn of the loop in a function or a script.

    This runs your code. What comes before the loop runs once, for real, and what comes after it
    never runs. The turn is then enumerated as by `from_sampler`, without its traces, counters and
    output.

    Parameters
    ----------
    code : callable or path
        A function that makes a whole run, or the path of a script. Its source must be available.
    state : str or sequence of str
        The variable that holds the state, such as ``"x"`` or ``"self.spins"``, or the newest entry
        of a trace, such as ``"chain[-1]"`` or ``"chain[t - 1]"``. The values of several form a
        tuple.
    states : iterable, optional
        All the states. Without them, they are found by search.
    start : state, optional
        The state at which the search starts. By default it is the value before the loop.
    target : weights, callable or Log, optional
        The law that the sampler is meant to have, as for `from_sampler`.
    args : sequence, optional
        The function's positional arguments, or the script's command line.
    kwargs : mapping, optional
        The function's keyword arguments.
    line : int, optional
        The line of the file on which the loop starts. By default the loop is the first outermost
        one that assigns to the state or changes it.
    exact : bool, default False
        Calculate in fractions. The turn's probabilities must then be fractions, or short decimals.

    Returns
    -------
    Chain
        The chain, whose matrix holds the exact probability of each outcome of a turn.

    Raises
    ------
    InputError
        If there is no such loop, or if its move depends on the loop's counter or on a variable
        that is carried from turn to turn and is not in `state`; and as for `from_sampler`.
    TooLarge
        If a turn has too many outcomes, or the search finds too many states.

    Examples
    --------
    >>> def run(weights, n):
    ...     rng, x, trace = np.random.default_rng(), 0, []
    ...     for _ in range(n):
    ...         y = rng.integers(2)
    ...         if rng.random() * weights[x] < weights[y]:
    ...             x = y
    ...         trace.append(x)
    ...     return trace
    >>> sm.from_loop(run, "x", args=([1, 3], 10**6), exact=True).stationary()
    [1/4, 3/4]
    """
    from ..steps.turns.scope import MISSING
    from ..steps.turns.source import choose_loop, function_source, script_source
    from ..steps.turns.turn import LoopProgram, Turn
    from .ordinary_step import ordinary_chain

    expressions = _read_state(state)
    if isinstance(args, str) or not isinstance(args, Sequence):
        raise InputError(f"args must be a tuple of arguments, not {shown(args)}.")
    if states is not None and start is not None:
        raise InputError("give the states or start=, not both.")
    if not isinstance(code, str | os.PathLike):
        source = function_source(code, args, kwargs or {})
    elif kwargs:
        raise InputError("kwargs is for a function. A script takes its command line as args.")
    else:
        source = script_source(code, args)
    line = None if line is None else whole_number("line", line, 1)
    turn = Turn(source, *choose_loop(source, expressions, line), expressions)
    if states is None and start is None:
        for place in turn.places:
            if place.initial is MISSING or place.initial is None:
                raise InputError(
                    f"`{place.name}` has no value before the loop. Give the states, or start=."
                )
        values = tuple(place.initial for place in turn.places)
        start = values if len(values) > 1 else values[0]
    return ordinary_chain(turn, states, start, target, exact, program=LoopProgram)


def _read_state(state: str | Sequence[str]) -> list[ast.expr]:
    from ..steps.turns.syntax import variable_of

    problem = InputError(
        f"state must name one or more variables, such as 'x' or ('x', 'energy'), and "
        f"{shown(state)} does not."
    )
    try:
        found = ast.parse(state if isinstance(state, str) else ", ".join(state), mode="eval").body
    except (SyntaxError, TypeError):
        raise problem from None
    parts = found.elts if isinstance(found, ast.Tuple) else [found]
    holders = [variable_of(p.value if isinstance(p, ast.Subscript) else p) for p in parts]
    if not parts or None in holders or len(set(holders)) < len(parts):
        raise problem
    return parts
