"""Every claim that applies to a chain, held against an independent matrix."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..arithmetic.cells import EXACT
from ..arithmetic.floats import FLOATS
from ..arithmetic.tables import read_square
from ..chain import Chain, require_chain
from ..errors import InputError, NotApplicable, TooLarge, Undecided
from ..kernel import Kernel
from ..model import BALANCE, Matrix
from ..samplers.from_matrix import read_kernel
from . import balance, independence, invariance, reach, variants
from .evidence import Evidence, Verdict
from .report import Check, Report

CLAIMS: dict[str, Callable[[Evidence], Verdict]] = {
    "invariance": invariance.invariance,
    "detailed-balance": balance.detailed_balance,
    "same-matrix": balance.same_matrix,
    "irreducible": reach.irreducible,
    "aperiodic": reach.aperiodic,
    "theorem-1": independence.theorem_1,
    "theorem-2": independence.theorem_2,
    "theorem-3": independence.theorem_3,
    "theorem-4": independence.theorem_4,
    "proposition-5": variants.proposition_5,
    "theorem-6": variants.theorem_6,
    "theorem-7": balance.detailed_balance,
    "theorem-8": balance.theorem_8,
    "stratified-rate": variants.stratified_rate,
    "decoupling": variants.decoupling,
}
_CANNOT = (TooLarge, Undecided, NotApplicable)


def verify(chain: Chain, matrix: Any = None, *, reversible: bool = False) -> Report:
    """Check every claim that applies to a sampler.

    One side of each check comes from the enumerated step and a general eigensolver, and the other
    from the theorem. If the step is too large to enumerate, the formula's matrix stands in, and
    is itself tested against a simulation; each detail names its witness.

    Parameters
    ----------
    matrix
        Your own matrix or chain, to hold against these claims in place of the enumerated step.
    reversible
        Require detailed balance. Otherwise it is shown, and required only of a built-in sampler
        that claims it.

    Examples
    --------
    >>> chain = sm.mtm_is([5, 3, 2], k=2, exact=True)
    >>> bool(sm.verify(chain))
    True
    >>> sm.verify(chain, sm.mtm_is([5, 3, 2], k=3, exact=True).matrix())["theorem-1"].holds
    False
    """
    model = require_chain(chain)._model
    while isinstance(model, Matrix) and model.source is not None:  # an enumerated chain
        model = model.source
    given = None if matrix is None else _read(chain, matrix)
    names = tuple(dict.fromkeys([*model.claims, *BALANCE]))
    if given is not None and model.has_step and "theorem-1" not in names:
        names = (*names, "same-matrix")
    if model.has_target:
        names = (*names, "irreducible", "aperiodic")
    balanced = reversible or "detailed-balance" in model.claims
    optional = ("aperiodic",) if balanced else ("aperiodic", "detailed-balance")
    numbers = model.numbers
    try:
        evidence = Evidence(model, chain._states, given)
    except _CANNOT as reason:
        checks = [Check(name, None, _sentence(reason)) for name in names]
    else:
        with numbers.conditions.unrecorded() if numbers.symbolic else nullcontext():
            checks = list(_checks(evidence, names))
    return Report(replace(check, required=check.name not in optional) for check in checks)


def _checks(evidence: Evidence, names: tuple[str, ...]) -> Iterator[Check]:
    for name in names:
        if name == "decoupling" and not _decouples(evidence.model):
            continue
        yield _check(name, CLAIMS[name], evidence)
    if evidence.is_formula and "theorem-1" not in names:
        yield _check("cross-check", _formula_against_simulation, evidence)


def _check(name: str, claim: Callable[[Evidence], Verdict], evidence: Evidence) -> Check:
    try:
        holds, detail = claim(evidence)
    except _CANNOT as reason:
        return Check(name, None, _sentence(reason))
    return Check(name, None if holds is None else bool(holds), detail)


def _formula_against_simulation(evidence: Evidence) -> Verdict:
    check = independence.simulated(evidence)
    return (
        check.holds,
        f"The formula's matrix against a simulation of the algorithm. {check.detail}",
    )


def _decouples(model: Any) -> bool:
    """Some samplers decouple for special weights only, and nothing is claimed of the rest."""
    try:
        model.decoupling_order()
    except NotApplicable:
        return False
    except _CANNOT:
        pass  # the check itself will say why it cannot be made
    return True


def _sentence(reason: Exception) -> str:
    return str(reason)[:1].upper() + str(reason)[1:]


def _read(chain: Chain, matrix: Any) -> Kernel:
    """A float matrix is compared in floats, even with an exact chain."""
    if isinstance(matrix, Chain):
        order = chain._states.match(matrix._states, "matrix")
        matrix = np.array(matrix.matrix())[np.ix_(order, order)]
    entries = read_square("matrix", matrix, chain._states)
    numbers = chain._numbers_for(entries.given)
    values = entries.given.values
    whole = values.dtype.kind in "iu" or all(isinstance(value, int) for value in values)
    if entries.given.kind >= EXACT or whole:
        return read_kernel(numbers, entries)
    if numbers.symbolic:
        raise InputError("the chain is symbolic and matrix is in floats. Give both in one type.")
    return read_kernel(FLOATS, entries)
