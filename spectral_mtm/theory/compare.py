"""Samplers side by side."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

from ..arithmetic.results import Value
from ..chain import Chain, model_of, outline_of
from ..errors import InputError, NotApplicable, TooLarge, brief, shown
from ..inputs.forms import Real
from .report import html_table


class Row(NamedTuple):
    """One sampler. `rate_per_cost` is rate ** (1 / cost): the rate for one target evaluation."""

    rate: Value
    gap: Value | None
    mixing_time: float | None
    cost: float | None
    rate_per_cost: Value | None
    mixing_cost: float | None  # the evaluations that mixing takes


class Comparison(dict[Hashable, Row]):
    """A `Row` for each name. An entry that cannot be had is None, and `notes` says why."""

    HEADER = ("sampler", "rate", "gap", "mixing time", "cost", "rate per cost", "mixing cost")

    def __init__(self) -> None:
        self.notes: list[str] = []

    def cells(self) -> list[list[str]]:
        """Return the table as text, without its header."""
        return [
            [str(name), *("-" if value is None else brief(value, 20) for value in row)]
            for name, row in self.items()
        ]

    def __repr__(self) -> str:
        table = [self.HEADER, *self.cells()]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)
        return "\n".join([*lines, *self.notes])

    def _repr_html_(self) -> str:
        notes = html_table(["notes"], [[note] for note in self.notes]) if self.notes else ""
        return html_table(self.HEADER, self.cells()) + notes


def compare(chains: Mapping[Any, Chain], eps: Real = 0.25) -> Comparison:
    """Put samplers side by side, per step and at equal cost in target evaluations.

    Examples
    --------
    >>> chains = {"IMH": sm.imh([5, 3, 2]), "MTM-IS": sm.mtm_is([5, 3, 2], k=2)}
    >>> table = sm.compare(chains, eps=0.01)
    >>> table
    sampler  rate      gap       mixing time  cost  rate per cost  mixing cost
    IMH      0.333333  0.666667  4            1     0.333333       4
    MTM-IS   0.18254   0.81746   3            2     0.427247       6
    >>> table["MTM-IS"].cost
    2
    """
    if not isinstance(chains, Mapping) or not chains:
        raise InputError(f"compare needs a mapping from names to chains, not {shown(chains)}.")
    table = Comparison()
    for name, chain in chains.items():
        cost, rate, found = outline_of(chain).cost, chain.rate(), []
        for question in (chain.gap, partial(chain.mixing_time, eps), partial(_per_cost, chain)):
            try:
                found.append(question())
            except (NotApplicable, TooLarge) as reason:
                found.append(None)
                table.notes.append(f"{name}: {reason}")
        gap, time, per_cost = found
        total = None if cost is None or time is None else time * cost
        table[name] = Row(rate, gap, time, cost, per_cost, total)
    return table


def _per_cost(chain: Chain) -> Value | None:
    rate, cost = chain.rate(), chain.cost
    if cost is None:
        return None
    if isinstance(rate, float):
        return model_of(chain).rate_per_cost()
    import sympy

    short = not rate.is_Rational or rate.q < 10**60  # sympy would try to factor a long fraction
    return sympy.Pow(rate, sympy.Rational(1, cost), evaluate=short or cost == 1)
