"""Reads from a step's signature whether it takes a generator, and of which kind."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

from ...errors import InputError
from .dispatch import KINDS, Kind

_GENERATOR_NAMES = ("rng", "random_state", "generator", "gen", "prng", "rs")


class GeneratorParameter(NamedTuple):
    keyword: str  # "" if it is passed as the second argument
    kind: Kind | None = None  # if the signature says


def generator_parameter(step: Callable[..., object]) -> GeneratorParameter | None:
    """Return the parameter that takes a generator, or None if the step takes only the state."""
    try:
        signature = inspect.signature(step)
    except ValueError:  # compiled code may not tell
        return GeneratorParameter("")
    parameters = list(signature.parameters.values())
    if parameters and parameters[0].kind == parameters[0].VAR_POSITIONAL:
        return GeneratorParameter("")
    others = [p for p in parameters[1:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    needed = [p for p in others if p.default is p.empty]
    if not parameters or len(needed) > 1:
        raise InputError(
            f"step must be step(x, rng) or step(x), and it takes {signature}. Fix its other "
            "arguments with a lambda or functools.partial."
        )
    named = [
        p
        for p in others
        if (p.name in _GENERATOR_NAMES or _annotated_kind(p))
        and not isinstance(p.default, ModuleType)
    ]
    if not (candidates := needed or named):
        return None
    parameter = candidates[0]
    keyword = parameter.name if parameter.kind != parameter.POSITIONAL_ONLY else ""
    of_default = type(parameter.default) if type(parameter.default) in KINDS else None
    return GeneratorParameter(keyword, _annotated_kind(parameter) or of_default)


def _annotated_kind(parameter: inspect.Parameter) -> Kind | None:
    """Go by the annotation's text, since it may be a string or a union."""
    words = re.findall(r"\w+", str(parameter.annotation))
    return next((kind for kind in KINDS if kind.__name__ in words), None)
