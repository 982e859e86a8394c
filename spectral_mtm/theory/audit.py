"""`verify` and `cross_check` in one report, as the command line gives it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ..chain import Chain, outline_of, states_of
from ..errors import TooLarge
from ..steps.simulation import generator_from
from .cross_check import LEVEL, STEPS, cross_check, simulated
from .report import Check, Report
from .verify import examine, read_given


class _TraceUnchecked(Report):
    """The claims hold, but the user asked about a trace, and that could not be checked."""

    @property
    def holds(self) -> None:
        return None

    @property
    def summary(self) -> str:
        return "No verdict: the trace could not be checked."


def audit(
    chain: Chain,
    matrix: Chain | None,
    runs: Sequence[Sequence[Hashable]],
    *,
    thin: int,
    reversible: bool,
    seed: int,
) -> Report:
    """Verify a chain, and test a user's runs against it, or else a simulation of it.

    A given matrix takes the chain's place in that test. The runs keep one state in `thin`.
    """
    model = outline_of(chain)
    checks = list(examine(chain, matrix, reversible, seed))
    try:
        if runs:
            tested = matrix or chain
            check = cross_check(tested.thin(thin) if thin > 1 else tested, runs=runs)
            # With no target, the claims have nothing to add to the test of the runs.
            checks = checks * model.has_target + [
                replace(check, detail=f"Your trace: {check.detail}")
            ]
        elif model.has_step and not any(check.name == "cross-check" for check in checks):
            kernel = model.listed().kernel if matrix is None else read_given(chain, matrix)
            generator = generator_from(seed)
            check = simulated(model.listed(), kernel, states_of(chain), STEPS, generator, LEVEL)
            checks.append(replace(check, required=model.has_target or not check))
    except TooLarge as reason:
        checks.append(Check("cross-check", None, str(reason)))
    is_open = runs and Report(checks) and checks[-1].holds is None
    return (_TraceUnchecked if is_open else Report)(checks)
