"""An independent proposal, checked against its target."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arithmetic.base import Array, Numbers
from ..errors import InputError, shown
from .weights import Given, normalized


class Proposal(NamedTuple):
    """An independent proposal p, normalised, with the weights w = π / p."""

    masses: Array
    weights: Array


def proposal_for(numbers: Numbers, target: Array, weights: Array, given: Given) -> Proposal:
    """Return a proposal that covers a target. Neither need be normalised."""
    masses = normalized(numbers, given.name, weights)
    offered = numbers.nonzero(weights)
    if not offered.all():
        for x in np.flatnonzero(numbers.nonzero(target) & ~offered)[:1]:
            raise InputError(
                f"{given.name} gives {given.place(x)} no mass, but target gives it "
                f"{shown(numbers.public(target[x] / target.sum()))}, so the chain could never "
                "reach it. Give every state of the target a positive proposal weight."
            )
    divisor = weights if offered.all() else np.where(offered, weights, numbers.ones(1))
    # Dividing first keeps equal ratios equal in floats.
    return Proposal(masses, target / divisor * (weights.sum() / target.sum()))
