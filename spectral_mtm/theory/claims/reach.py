"""Whether a sampler reaches all of its target, and whether its law settles."""

import math
from collections.abc import Hashable

import numpy as np

from ...arithmetic.base import Positions
from ...errors import shown
from ..evidence import Evidence, Verdict

_LISTED = 8  # classes in a message


def irreducible(evidence: Evidence) -> Verdict:
    """The states of positive mass must form one recurrent class, and the only one."""
    structure, target = evidence.structure, evidence.target
    present = evidence.numbers.nonzero(target)
    lost = max(evidence.lost, evidence.model.grain)
    needed = target > lost if lost else present
    inside = np.isin(np.arange(len(present)), structure.closed[0])
    if len(structure.closed) == 1 and inside[needed].all() and present[inside].all():
        if evidence.model.is_searched:
            return _among_those_found(evidence)
        return True, f"In {evidence.source}, every state leads to every state of positive mass."
    if evidence.lost_moves and len(structure.closed) == 1:
        return None, evidence.lost_moves

    def describe(members: Positions, recurrent: bool) -> str:
        kind, mass = "recurrent" if recurrent else "transient", target[members].sum()
        return f"{evidence.show_states(members)} ({kind}, mass {evidence.show(mass)})"

    matters = structure.recurrent | (np.bincount(structure.class_of, present) > 0)
    classes = np.flatnonzero(matters)
    masses = evidence.numbers.group_sum(target, structure.class_of, len(matters))
    classes = classes[evidence.numbers.rough_order(masses[classes])]
    listed = [describe(structure.members[c], structure.recurrent[c]) for c in classes[:_LISTED]]
    more = f"; and {len(classes) - _LISTED:,} more" * (len(classes) > _LISTED)
    fault = (
        "some states cannot be reached from others"
        if len(classes) > 1
        else "the chain keeps visiting states to which the target gives no mass"
    )
    return False, (
        f"In {evidence.source}, {fault}. The classes of states that lead to each other, with "
        f"their mass under the target, are {'; '.join(listed)}{more}."
    )


def _among_those_found(evidence: Evidence) -> Verdict:
    """A search cannot find what the step never reaches. Gaps among tuples are a sign of that."""
    labels = evidence.states.labels
    found = f"The {len(labels):,} states that the search found all lead to each other."
    advice = "If the target has others, list them all in place of start=."
    rows = [_entries(label) for label in labels]
    if len(set(map(len, rows))) == 1:
        whole = math.prod(len(set(column)) for column in zip(*rows, strict=True))
        if whole > len(labels):
            return None, f"{found} But their entries could make {shown(whole)} states. {advice}"
    return True, f"{found} {advice}"


def _entries(label: Hashable) -> list[Hashable]:
    return (
        [entry for part in label for entry in _entries(part)]
        if isinstance(label, tuple)
        else [label]
    )


def aperiodic(evidence: Evidence) -> Verdict:
    period = evidence.structure.period
    if period == 1:
        return True, f"The period of {evidence.source} is 1."
    return False, (
        f"The period of {evidence.source} is {period}, so the law after n steps keeps cycling "
        "and the rate is 1. Averages along a run still converge."
    )
