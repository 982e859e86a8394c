"""`prove`: a proof of a claim for all positive weights, by splitting them into regions."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from ..advice import set_limit
from ..errors import InputError, TooLarge, brief
from ..inputs.executors import Workers, read_executor
from ..progress import Progress
from ..size_limits import changed_limits, limits, require, seconds_of_work
from .proof import Proof, Region
from .refute import Counterexample, read_shapes

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from .region_proofs import Claim, Outcome, Part

_TERMS = 3e6  # the default limit on terms, as a proof does not write its polynomials in sympy
_MOST_LEFT = 12  # undecided regions, after which the rest are left too
_QUICK_POINTS, _QUICK_SECONDS = 12, 1  # for the search that comes first
_PATIENCE = 0.05  # the share of the time after which the rest is estimated
_SAFETY = 10  # an estimate must exceed the limit by this factor, as ties make regions cheap


def prove(
    claim: Callable[..., object],
    *,
    falling: bool = False,
    executor: Workers | None = None,
    **shapes: int | Sequence[int],
) -> Proof:
    """Prove or refute a claim for all positive weights of a given shape.

    The claim runs on symbols. Whenever it compares two values whose order is not yet known, the
    weights are split into the regions where the first is greater, equal and less. A sign counts as
    known on a region if a substitution gives the polynomial coefficients of one sign.

    Parameters
    ----------
    claim : callable
        A function of the weights, as for `refute`. It returns a margin that should never be
        negative, or a `Check` such as that of `dominates`. It gets arrays of exact numbers or
        symbols, and may use arithmetic, comparisons, `min`, `max`, `abs` and `sympy.sqrt`.
    falling : bool, default False
        Cover only weights whose first argument is in falling order, ties included. That is enough
        if the claim treats all states alike, which is not checked.
    executor : concurrent.futures.Executor or Dask client, optional
        Workers, such as a process pool, that examine the regions. The result is the same.
    **shapes : int or sequence of int
        The shape of each argument of the claim, by its name.

    Returns
    -------
    Proof
        Its `holds` is True with a `certificate`, False with a `counterexample`, or None with the
        regions that are `undecided`.

    Raises
    ------
    InputError
        If no shape is given, or the claim returns no margin, or lets a float in.
    TooLarge
        If a polynomial has too many terms, or the regions take longer than the limit on work.

    References
    ----------
    The method is successive difference substitution; see Hou, Xu and Shao (2009).

    Examples
    --------
    >>> def margin(target):  # Theorem 4 of Yang and Liu, for two tries
    ...     return sm.mtm_is(target, k=2).rate() - sm.imh(target).thin(2).rate()
    >>> sm.prove(margin, target=3)
    proved
        The claim holds for all positive target (3), in 13 regions.
    >>> sm.prove(lambda target: -margin(target), target=3).holds
    False
    """
    from .region_proofs import Claim, Part

    sizes = read_shapes("prove", claim, shapes)
    first, shape = next(iter(sizes.items()))
    if falling and len(shape) > 1:
        raise InputError(f"falling=True needs a vector as the first argument, and {first} is none.")
    pool, own = read_executor(executor, "claim", claim), Claim(claim, sizes)
    require("work", 1e6 * own.count**3, f"a proof over {own.count} weights")
    if example := _quick_search(own, falling):
        return _refuted(own, example)
    if falling:
        require("work", 1e7 * 2.0 ** (shape[0] - 1), f"a proof for {shape[0]} falling weights")
    proved: list[tuple[Part, Outcome]] = []
    left: list[tuple[Part, Outcome]] = []
    roots = own.falling_parts() if falling else [Part()]
    with limits(**{"terms": _TERMS} | changed_limits()), closing(_leaves(own, roots, pool)) as run:
        for part, outcome in run:
            if outcome.counterexample:
                return _refuted(own, outcome.counterexample)
            (left if outcome.obstacle else proved).append((part, outcome))

    def regions() -> tuple[list[Region], list[Region]]:
        return [own.region(*pair) for pair in proved], [own.region(*pair) for pair in left]

    names = " and ".join(f"{name} ({' × '.join(map(str, size))})" for name, size in sizes.items())
    scope = f"all positive {names}" + (f" with {first} in falling order" if falling else "")
    if not left:
        count = "1 region" if len(proved) == 1 else f"{len(proved):,} regions"
        return Proof(True, f"The claim holds for {scope}, in {count}.", regions=regions)
    weights = own.region(*left[0]).weights.items()
    where = ", ".join(f"{name} = {brief(values)}" for name, values in weights)
    detail = (
        f"Of the regions for {scope}, {len(proved):,} are proved and {len(left):,} are left. The "
        f"first of those is {where} for all positive t: {left[0][1].obstacle}"
    )
    return Proof(None, detail, regions=regions)


def _refuted(claim: Claim, example: Counterexample) -> Proof:
    example = claim.simplest(example)
    weights = ", ".join(f"{name} = {values}" for name, values in example.inputs.items())
    return Proof(False, f"The claim fails for {weights}, in exact arithmetic.", example)


def _quick_search(claim: Claim, falling: bool) -> Counterexample | None:
    """Try a few small weights, which refutes a false claim even if it is too large to prove."""
    from flint import fmpq

    generator, began = np.random.default_rng(0), time.monotonic()
    first = next(iter(claim.shapes.values()))[0]
    for largest in range(1, _QUICK_POINTS + 1):
        weights = generator.integers(1, largest**2 + 1, claim.count).tolist()
        if falling:
            weights[:first] = sorted(weights[:first], reverse=True)
        if found := claim.counterexample_at(list(map(fmpq, weights))):
            return found
        if time.monotonic() - began > _QUICK_SECONDS:
            break
    return None


def _leaves(
    claim: Claim, roots: list[Part], executor: Executor | None
) -> Generator[tuple[Part, Outcome], None, None]:
    """Yield the regions that are not split, depth first. Workers examine all that are waiting."""
    from .region_proofs import Outcome

    def waiting(
        parts: list[Part], share: float
    ) -> Iterator[tuple[Part, float, Future[Outcome] | None]]:
        for part in reversed(parts):
            future = executor.submit(_examine, claim, part, changed_limits()) if executor else None
            yield part, share / len(parts), future

    stack, began = list(waiting(roots, 1.0)), time.monotonic()
    done, count, undecided = 0.0, 0, 0
    try:
        with Progress("proving", len(roots)) as bar:
            while stack:
                part, share, future = stack.pop()
                if undecided >= _MOST_LEFT:
                    yield part, Outcome(obstacle="it was not examined.")
                    continue
                outcome = future.result() if future else claim.examine(part)
                stack += waiting(outcome.parts, share)
                count += 1
                bar.advance(total=count + len(stack))
                if not outcome.parts:
                    done, undecided = done + share, undecided + bool(outcome.obstacle)
                    yield part, outcome
                if stack:  # a guess is tried down to a great depth, which says little of the rest
                    _require_time(time.monotonic() - began, 0 if part.guesses else done)
    finally:
        for _, _, future in stack:
            if future:
                future.cancel()


def _examine(claim: Claim, part: Part, changed: dict[str, float]) -> Outcome:
    with limits(**changed):
        return claim.examine(part)


def _require_time(seconds: float, share_done: float) -> None:
    allowed = seconds_of_work()
    needed = seconds / share_done if share_done else seconds
    if seconds > allowed or (seconds > _PATIENCE * allowed and needed > _SAFETY * allowed):
        raise TooLarge(
            f"this proof looks as if it needs {needed:.3g} seconds, and the limit on work allows "
            f"{allowed:.3g}. If the claim treats all states alike, use falling=True. To raise the "
            f"limit, use {set_limit('work')}, where 1e9 is a second."
        )
