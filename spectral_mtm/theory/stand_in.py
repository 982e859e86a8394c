"""The simulation that ties a formula to its algorithm when the step is too large to enumerate."""

from dataclasses import replace

from ..errors import TooLarge, Undecided
from ..inputs.states import States
from ..kernel import Kernel
from ..model import Model
from ..steps.simulation import generator_from
from .cross_check import simulated
from .report import Check

LEVEL = 1e-6  # so low that a right sampler all but never fails


def steps_for(model: Model) -> int:
    """Return how many steps take about a second, within the bounds of a useful test."""
    return int(min(max(1e9 / model.step_work(), 20_000), 400_000))


def simulate_matrix(model: Model, kernel: Kernel, states: States, seed: int) -> Check:
    """Test the formula's matrix against the algorithm."""
    try:
        generator = generator_from(seed)
        check = simulated(model, kernel, states, steps_for(model), generator, LEVEL, True)
    except (TooLarge, Undecided) as reason:
        return Check("cross-check", None, f"The algorithm was not simulated, as {reason}")
    return replace(
        check,
        detail="The step is too large to enumerate, so the report rests on this simulation of the "
        f"algorithm against the formula's matrix. {check.detail}",
    )
