"""`refute`: a search for weights that break a conjecture, confirmed in exact arithmetic.

The search is multistart Nelder-Mead, with the adaptive parameters of Gao and Han (2012) as scipy
provides them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsFloat

import numpy as np

from ..arithmetic.base import Reals
from ..errors import InputError, NotApplicable, shown
from ..inputs.executors import Workers, read_executor
from ..inputs.input_types import Seed
from ..inputs.scalars import whole_number
from ..progress import Progress
from ..size_limits import changed_limits, limits, require
from ..steps.simulation import generator_from

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from sympy import Expr

Shapes = dict[str, tuple[int, ...]]
Margin = Callable[..., SupportsFloat]
_Start = tuple[Margin, Shapes, list[int], int]  # the arguments of one search

_PER_START = 250  # evaluations of the margin
_MOST_PENDING = 32  # starts that are submitted to an executor ahead of their results
_LOG_RANGE = 3.5  # log-weights stay within plus or minus this, a ratio of about 1000
_NOISE = 1e-10  # a float margin above minus this may be rounding
# A point is scaled so that its largest weight is each of these in turn, and then rounded.
_LARGEST_WEIGHTS = (2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50, 100, 300, 1000, 10**4, 10**6)


class Counterexample(NamedTuple):
    """Weights at which a margin is negative, as `refute` and `prove` find them.

    Attributes
    ----------
    inputs : dict of str to list
        Each argument of the margin by name, as sympy integers in nested lists. Those of `prove`
        are fractions if the claim fails only at such a scale.
    margin : sympy expression
        The exact margin at those weights, or -1 for a `Check` that fails.
    """

    inputs: dict[str, list[Any]]
    margin: Expr


def refute(
    margin: Margin,
    *,
    seed: Seed = None,
    budget: int = 4000,
    executor: Workers | None = None,
    **shapes: int | Sequence[int],
) -> Counterexample | None:
    """Search for positive weights with ``margin(**weights) < 0``, which refute a conjecture.

    The Nelder-Mead method runs on the log-weights from many random starts, and keeps the weights
    within a ratio of about 1000. A point with a negative margin is rounded to small integers, and
    counts only if their margin is negative in exact arithmetic. The smallest counterexample is then
    made smaller still. An interrupt returns the best one so far, if there is one.

    Parameters
    ----------
    margin : callable
        A function of the weights that the conjecture says is never negative. It gets float arrays
        during the search, and arrays of sympy integers to confirm.
    seed : int, numpy Generator or SeedSequence, optional
        The seed of the random starts.
    budget : int, default 4000
        The number of float evaluations in the search; rounding takes some more.
    executor : concurrent.futures.Executor or Dask client, optional
        Workers, such as a process pool. A Dask client needs the extra ``dask``. The result for a
        seed is the same with or without.
    **shapes : int or sequence of int
        The shape of each argument of the margin, by its name.

    Returns
    -------
    Counterexample or None
        The weights as `inputs`, with their exact `margin`. None means that the search found
        nothing, which is no proof of the conjecture.

    Raises
    ------
    InputError
        If no shape is given, or the margin returns no number, or fails or returns a float for
        exact weights.

    Examples
    --------
    >>> def margin(target):  # "SRSWOR(1) is never slower than IMH"
    ...     return sm.imh(target).rate() - sm.srswor(target, k=1).rate()
    >>> sm.refute(margin, target=3, seed=0, budget=250)
    Counterexample(inputs={'target': [1, 1, 1]}, margin=-1/2)
    """
    sizes = read_shapes("refute", margin, shapes)
    budget, dimension = whole_number("budget", budget, 1), sum(map(math.prod, sizes.values()))
    require("memory", 50 * dimension**2, f"a search over {dimension} weights")
    pool = read_executor(executor, "margin", margin)
    each = max(_PER_START, 20 * dimension)
    entropy = int(generator_from(seed).integers(2**63))
    starts = (
        (margin, sizes, [entropy, number], min(each, budget - spent))
        for number, spent in enumerate(range(0, budget, each))
    )
    found: list[Counterexample] = []
    try:
        with (
            Progress("searching", -(-budget // each)) as bar,
            closing(_run(starts, pool)) as run,
        ):
            for result in run:
                if result:
                    found.append(result)
                bar.advance(f"searching, {len(found)} found")
        if found:
            found.append(_shrunk(margin, min(found, key=_total_weight)))
    except KeyboardInterrupt:
        if not found:
            raise
    return min(found, key=_total_weight, default=None)


def read_shapes(caller: str, function: object, shapes: Mapping[str, int | Sequence[int]]) -> Shapes:
    if not callable(function) or not shapes:
        raise InputError(
            f"{caller} needs a function, and the shape of each argument, as in target=3."
        )
    return {
        name: tuple(whole_number(f"the shape of {name}", n, 1) for n in np.ravel([shape]).tolist())
        for name, shape in shapes.items()
    }


def _total_weight(example: Counterexample) -> int:
    return int(sum(map(np.sum, example.inputs.values())))


def _shrunk(margin: Margin, example: Counterexample) -> Counterexample:
    """Lower the weights, a row or one at a time, for as long as the margin stays negative."""
    weights = {name: np.array(values, dtype=float) for name, values in example.inputs.items()}
    has_shrunk = True
    while has_shrunk:
        has_shrunk = False
        for array in weights.values():
            for place in [..., *np.ndindex(array.shape[:-1]), *np.ndindex(array.shape)]:
                for factor in (0.5, 0.8, 0.95):
                    kept = array[place].copy()
                    array[place] = np.maximum(np.floor(kept * factor + 0.3), 1)
                    if (array[place] == kept).all():
                        continue
                    if _float_margin(margin, weights) < -_NOISE:
                        has_shrunk = True
                    else:
                        array[place] = kept
    return _confirm(margin, weights) or example


def _float_margin(margin: Margin, weights: dict[str, Reals]) -> float:
    try:
        result = margin(**{name: array.copy() for name, array in weights.items()})
    except NotApplicable:  # floats cannot answer here
        return 1e300
    if (
        isinstance(result, bool | np.bool_)
        or not isinstance(result, SupportsFloat)
        or result != result
    ):
        raise InputError(f"the margin must be a number, and it gave {shown(result)}.")
    return float(np.clip(float(result), -1e300, 1e300))


def _run(
    starts: Iterator[_Start], executor: Executor | None
) -> Generator[Counterexample | None, None, None]:
    """Yield the result of each start, in order."""
    if executor is None:
        yield from (_search(*start) for start in starts)
        return
    waiting: list[Future[Counterexample | None]] = []
    try:
        for start in starts:
            waiting.append(executor.submit(_search_with_limits, changed_limits(), start))
            if len(waiting) > _MOST_PENDING:
                yield waiting.pop(0).result()
        while waiting:
            yield waiting.pop(0).result()
    finally:
        for future in waiting:
            future.cancel()


def _search_with_limits(changed: dict[str, float], start: _Start) -> Counterexample | None:
    with limits(**changed):
        return _search(*start)


def _search(margin: Margin, shapes: Shapes, seed: list[int], budget: int) -> Counterexample | None:
    from scipy.optimize import minimize

    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])

    def arguments(flat: Reals) -> dict[str, Reals]:
        parts = zip(shapes.items(), np.split(flat, ends[:-1]), strict=True)
        return {name: part.reshape(shape) for (name, shape), part in parts}

    generator = np.random.default_rng(seed)
    simplex = generator.normal(0, 1, ends[-1]) + generator.normal(0, 0.7, (ends[-1] + 1, ends[-1]))
    simplex = np.clip(simplex, -_LOG_RANGE, _LOG_RANGE)
    best = minimize(
        lambda logs: _float_margin(margin, arguments(np.exp(logs))),
        simplex[0],
        method="Nelder-Mead",
        bounds=[(-_LOG_RANGE, _LOG_RANGE)] * ends[-1],
        options={"maxfev": budget, "initial_simplex": simplex, "adaptive": ends[-1] > 1},
    )
    if best.fun > -_NOISE:
        return None
    weights = arguments(np.exp(best.x))
    for largest in _LARGEST_WEIGHTS:
        whole = {name: np.maximum(np.rint(w / w.max() * largest), 1) for name, w in weights.items()}
        if _float_margin(margin, whole) < -_NOISE and (confirmed := _confirm(margin, whole)):
            return confirmed
    return None


def _confirm(margin: Margin, whole: dict[str, Reals]) -> Counterexample | None:
    """Return integer weights as a counterexample, if their exact margin is negative."""
    import sympy

    exact = np.frompyfunc(lambda weight: sympy.Integer(int(weight)), 1, 1)
    inputs = {name: exact(weights) for name, weights in whole.items()}
    try:
        result = margin(**inputs)
    except (TypeError, AttributeError) as problem:
        raise InputError(
            "the margin is negative in floats, but failed when run again in fractions, where "
            f"results are sympy values and lists ({problem}). Write min(x) for x.min(), and leave "
            "out numpy's functions."
        ) from problem
    if sympy.sympify(result).has(sympy.Float):
        raise InputError(
            f"the margin gave the float {shown(result)} for exact weights, so it cannot be "
            "confirmed. Keep floats out of it: write Fraction(1, 2) for 0.5."
        )
    result = sympy.sympify(result, strict=True)
    digits = result.evalf(30, maxn=1000)  # an unsimplified zero has no significant digit
    if not (digits.is_comparable and digits < 0):
        return None
    return Counterexample({name: weights.tolist() for name, weights in inputs.items()}, result)
