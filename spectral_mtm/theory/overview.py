"""The main facts about one chain, with a note in place of each that cannot be had."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..arithmetic.results import Value, Vector
from ..chain import Chain, model_of
from ..errors import NotApplicable, TooLarge


class Overview(NamedTuple):
    """The answers by name. One that was refused is None, and `notes` says why."""

    answers: dict[str, Value | Vector | None]
    notes: dict[str, str]


def overview(chain: Chain, eps: str) -> Overview:
    """Ask a chain the usual questions; raise `NotApplicable` if its spectrum is out of reach."""
    questions: dict[str, Callable[[], Value | Vector]] = {
        "eigenvalues": chain.eigenvalues,
        "rate": chain.rate,
        "gap": chain.gap,
        "log_gap": lambda: float(chain.log_gap()),
        "mixing_time": partial(chain.mixing_time, eps),
        "stationary": chain.stationary,
        "reversible": chain.is_reversible,
        "period": chain.period,
    }
    answers, notes = found = Overview({}, {})
    for key, question in questions.items():
        try:
            answers[key] = question()
        except (NotApplicable, TooLarge) as reason:
            answers[key], notes[key] = None, str(reason)
    if {"eigenvalues", "rate"} <= notes.keys():
        raise NotApplicable(notes["rate"])
    # Detailed balance says nothing of transient states.
    if answers["reversible"] and not all(recurrent for _, recurrent in model_of(chain).classes()):
        notes["reversible"] = "only within the recurrent states; others are left for good"
    return found
