"""Two lists of labels that differ only by a prefix or suffix, as "To well" does from "well"."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Sequence
from fractions import Fraction
from itertools import product

from .margins import is_total, label_key, partners

# Where one word or number ends and another starts: "to|_|10", "To|Well".
_BREAK = re.compile(r"(?<=[\W_])|(?=[\W_])|(?<=\d)(?=\D)|(?<=\D)(?=\d)|(?<=[a-z])(?=[A-Z])")
_REMNANT = re.compile(r"^[\W_]|[ _]$|\([^)]*$")
_WHOLE = re.compile(r"-?[0-9]{1,18}")

Labels = list[Hashable]


def without_affixes(
    first: Sequence[Hashable], second: Sequence[Hashable]
) -> tuple[Labels, Labels] | None:
    """Return both lists less the affixes that make most labels match; None if there are none.

    Lists that share a label as they stand are left alone. Totals keep their names.
    """
    if _shared(first, second):
        return None
    pairs = list(product(_trimmed(first, at_breaks=True), _trimmed(second, at_breaks=True)))
    best = max(pairs, key=lambda pair: (_shared(*pair), _is_tidy(pair[0])))
    if _shared(*best):
        return best
    # A cut inside a word, as of "tosun", could match by chance, so it must match every label.
    for a, b in product(_trimmed(first, at_breaks=False), _trimmed(second, at_breaks=False)):
        if _shared(a, b) == len(_names(a)) == len(_names(b)):
            return a, b
    return None


def _names(labels: Sequence[Hashable]) -> Labels:
    return [label for label in labels if not is_total(label)]


def _is_tidy(labels: Labels) -> bool:
    """Tell labels in which no part of an affix is left, such as its underscore or its bracket."""
    return not any(_REMNANT.search(str(label)) for label in labels)


def _shared(first: Sequence[Hashable], second: Sequence[Hashable]) -> int:
    return sum(place >= 0 for place in partners(_names(first), _names(second)))


def _trimmed(labels: Sequence[Hashable], at_breaks: bool) -> list[Labels]:
    """Return the labels as they are, and less each common prefix and suffix, the shortest first."""
    texts = [name for name in _names(labels) if isinstance(name, str)]
    is_numeric = any(isinstance(label_key(text), Fraction) and text[0] != "X" for text in texts)
    if len(texts) < max(len(_names(labels)), 2) or is_numeric:
        return [list(labels)]
    heads = _cuts(texts, len(os.path.commonprefix(texts)), at_breaks, 1)
    tails = _cuts(texts, len(os.path.commonprefix([text[::-1] for text in texts])), at_breaks, -1)
    found = []
    for head, tail in sorted(product(heads, tails), key=sum):
        cores = {text: text[head : len(text) - tail] for text in texts}
        if all(cores.values()):
            if head + tail and all(map(_WHOLE.fullmatch, cores.values())):
                found.append([int(cores[x]) if x in cores else x for x in labels])
            else:
                found.append([cores.get(x, x) for x in labels])  # type: ignore[call-overload]
    return [each for each in found if len(set(each)) == len(each)] or [list(labels)]


def _cuts(texts: list[str], common: int, at_breaks: bool, side: int) -> list[int]:
    """Return the lengths that may be cut from the start of all texts, or with -1 from the end."""

    def may_cut(text: str, length: int) -> bool:
        place = length if side > 0 else len(text) - length
        is_in_number = re.fullmatch(r"\d\d|\d\.|\.\d", text[place - 1 : place + 1]) and (
            text[place - 1] != "." or text[place - 2 : place - 1].isdigit()
        )
        return not is_in_number and (not at_breaks or bool(_BREAK.match(text, place)))

    lengths = [n for n in range(1, common + 1) if all(may_cut(text, n) for text in texts)]
    return [0, *lengths[-8:]]  # a few suffice, as the last that all share ends the affix
