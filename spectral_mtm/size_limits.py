"""Limits on the size of a computation, checked before the work starts."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real

from .advice import set_limit
from .errors import InputError, TooLarge

# name: (default, unit)
LIMITS: dict[str, tuple[float, str]] = {
    "memory": (4e9, "bytes"),
    "work": (1e11, "units of work (roughly nanoseconds)"),
    "paths": (2e6, "replays of the step"),
    "draws": (1000, "random choices in one step"),
    "step_seconds": (5, "seconds for one step"),
    "digits": (1e6, "digits in one exact number"),
    "terms": (20_000, "terms in one polynomial"),
    "file_bytes": (2e8, "bytes in one file"),
}

_changed: ContextVar[dict[str, float]] = ContextVar("limits")


@contextmanager
def limits(**values: float) -> Iterator[None]:
    """Raise or lower size limits inside a ``with`` block.

    Work is estimated before it starts, and refused with `TooLarge` if it would exceed a limit.
    Blocks may be nested. The limits are passed to the workers of an ``executor``, but a thread or
    process that you start yourself has the defaults.

    ================  =======  ===========================================================
    limit             default  counts
    ================  =======  ===========================================================
    ``memory``        4e9      bytes
    ``work``          1e11     units of work, which are roughly nanoseconds
    ``paths``         2e6      runs of a step that is enumerated
    ``draws``         1000     random choices in one call of your step
    ``step_seconds``  5        processor seconds in one call of it (Unix, main thread)
    ``digits``        1e6      digits of one exact number
    ``terms``         20000    terms of one polynomial
    ``file_bytes``    2e8      bytes of one file, unpacked
    ================  =======  ===========================================================

    Parameters
    ----------
    **values : float
        New values by the name of the limit. ``math.inf`` removes a limit.

    Yields
    ------
    None
        The previous limits are restored when the block ends.

    Raises
    ------
    InputError
        If a name is unknown, or a value is not a positive number.

    Examples
    --------
    >>> with sm.limits(paths=10):
    ...     sm.mtm_is([5, 3, 2], k=2).enumerated()
    Traceback (most recent call last):
    spectral_mtm.errors.TooLarge: enumerating ... sm.limits(paths=...)...
    """
    for name, value in values.items():
        if name not in LIMITS:
            raise InputError(f"there is no limit {name!r}. The limits are {', '.join(LIMITS)}.")
        if not (isinstance(value, Real) and value > 0):
            raise InputError(f"the limit {name} must be a positive number, not {value!r}.")
    token = _changed.set(_changed.get({}) | values)
    try:
        yield
    finally:
        _changed.reset(token)


def changed_limits() -> dict[str, float]:
    """Return the limits that were set, for a worker, which does not inherit them."""
    return _changed.get({})


def limit(name: str) -> float:
    """Return the value of a limit that is in force."""
    return _changed.get({}).get(name, LIMITS[name][0])


def seconds_of_work() -> float:
    """Return the limit on work in seconds, for work that cannot be estimated beforehand."""
    return min(limit("work"), 1e300) / 1e9


def require(name: str, needed: float, what: str, advice: str = "") -> None:
    """Raise `TooLarge` if `what` needs more than the named limit allows."""
    if needed > limit(name):
        advice = f"{advice} " if advice else ""
        raise TooLarge(
            f"{what} needs about {_rounded(needed)} {LIMITS[name][1]}, and the limit is "
            f"{_rounded(limit(name))}. {advice}To raise the limit, use {set_limit(name)}."
        )


def count_subsets(n: int, k: int) -> int:
    """Return C(n, k) for a size estimate; 1e300 stands for anything larger."""
    k = min(k, n - k)
    if k < 0:
        return 0
    return 10**300 if k > 1000 else min(math.comb(n, k), 10**300)


def count_tuples(n: int, k: int) -> int:
    """Return n to the power k for a size estimate; 1e300 stands for anything larger."""
    return min(n ** min(k, 1000), 10**300)


def count_multisets(n: int, k: int) -> int:
    """Return the number of outcomes of k trials among n, without their order."""
    return count_subsets(n + k - 1, k)


def count_mtm_outcomes(n: int, k: int) -> int:
    """Return the ways to draw k trials among n, pick one, draw k - 1 more, and accept or not."""
    return min(2 * k * count_multisets(n, k) * count_multisets(n, k - 1), 10**300)


def _rounded(number: float) -> str:
    return "1e+300 or more" if number >= 1e300 else f"{number:.3g}"
