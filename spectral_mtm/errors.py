"""The errors and warnings that spectral-mtm raises."""

import warnings
from fractions import Fraction

import numpy as np


class Error(Exception):
    """The base of every error that spectral-mtm raises."""


class InputError(Error, ValueError):
    """An argument or a file cannot be used as given."""


class TooLarge(Error):
    """The work would pass one of the limits that `limits` sets."""


class NotApplicable(Error):
    """The question has no answer for this chain, or none that its number type can hold."""


class Undecided(Error):
    """A comparison between symbols is needed, and nothing that is known settles it."""


class InputWarning(UserWarning):
    """An input was used, but part of it was guessed at, mended or left out."""


def note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def shown(value: object) -> str:
    """Return a value as a message shows it: on one line, and short."""
    if isinstance(value, np.generic):
        value = value.item()
    try:
        text = str(value) if isinstance(value, Fraction) else repr(value)
    except ValueError:  # Python refuses to print very long integers
        return "a number with thousands of digits"
    text = " ".join(text.splitlines())
    return text if len(text) <= 70 else text[:67] + "..."


def brief(value: object, longest: int = 40) -> str:
    """Return a result for a table or a sentence: as it is if short, else to six digits."""
    if isinstance(value, float | complex):
        return f"{value:.6g}"
    try:
        text = str(value)
    except ValueError:  # Python refuses to print very long integers
        text = "." * 1000
    if getattr(value, "free_symbols", None):
        return text if len(text) <= 200 else text[:197] + "..."
    if len(text) <= longest:
        return text
    import sympy

    return f"about {sympy.N(value, 6)}"
