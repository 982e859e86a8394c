"""Detailed balance, and Theorems 7 and 8, which claim it."""

import numpy as np

from ..arithmetic.cells import shown
from .evidence import Evidence, Verdict


def detailed_balance(evidence: Evidence) -> Verdict:
    target, kernel = evidence.target, evidence.kernel
    rows, columns, values = kernel.edges
    forth, back = target[rows] * values, target[columns] * kernel.at(columns, rows)
    wrong = ~evidence.agree(forth, back)
    if not wrong.any():
        return (
            True,
            f"π(x) A(x, y) = π(y) A(y, x) {evidence.manner}, with A from {evidence.source}.",
        )
    edge = evidence.worst(forth, back, wrong)
    there, home = evidence.show_apart(forth[edge], back[edge])
    x, y = (shown(evidence.states.labels[side[edge]]) for side in (rows, columns))
    return False, (
        f"In {evidence.source} the worst pair is {x} and {y}: the flow {x} → {y} is "
        f"{there}, and the flow {y} → {x} is {home}."
    )


def same_matrix(evidence: Evidence, claim: str = "A is the sampler's own matrix") -> Verdict:
    found, claimed = evidence.kernel.dense, evidence.own(evidence.model.kernel.dense)
    wrong = ~evidence.agree(found, claimed, floor=np.eye(len(found)) * 1e-2)
    if not wrong.any():
        return (
            True,
            f"{claim} {evidence.manner}, for all {wrong.size} entries of {evidence.source}.",
        )
    x, y = divmod(evidence.worst(found, claimed, wrong), len(found))
    labels, (given, due) = evidence.states.labels, evidence.show_apart(found[x, y], claimed[x, y])
    return (
        False,
        f"A({shown(labels[x])}, {shown(labels[y])}) is {given} in {evidence.source}, "
        f"and should be {due}.",
    )


def theorem_8(evidence: Evidence) -> Verdict:
    model, labels = evidence.model, evidence.states.labels
    for (j, x, y), forth in model.conditional.items():
        back = model.conditional.get((j, y, x), forth)
        pairs = [[law.get(rest, 0) for rest in forth | back] for law in (forth, back)]
        a, b = (model.numbers.array(np.array(side, dtype=object)) for side in pairs)
        if not model.numbers.equal(a, b, evidence.kernel.tolerance).all():
            return None, (
                f"The theorem's condition fails, so it says nothing: the other trials have one "
                f"law when trial {j} from {shown(labels[x])} is {shown(labels[y])}, and another "
                "the other way round."
            )
    holds, detail = detailed_balance(evidence)
    return holds, f"The condition on the trials holds, so they may be reused. {detail}"
