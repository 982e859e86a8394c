"""Functions and values that the command line takes from a user's Python file."""

from __future__ import annotations

import ast
import inspect
import sys
from argparse import Namespace
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from ..chain import Chain
from ..errors import Error, InputError
from ..inputs.input_types import Log, Target
from ..samplers.from_loop import from_loop
from ..samplers.from_sampler import from_sampler
from ..samplers.from_step import from_step
from ..samplers.inputs import require_function
from ..steps.source_lines import raised_at


def is_reference(text: str | None) -> bool:
    return ".py:" in (text or "")


def code_flag(options: Namespace) -> str | None:
    """Return the flag that gives a user's sampler, if there is one."""
    if options.step and options.loop:
        raise InputError("give --step or --loop, not both.")
    return "--step" if options.step else "--loop" if options.loop else None


def files_of(options: Namespace) -> list[str]:
    """Return the Python files that the flags name."""
    texts = (vars(options).get(flag) for flag in ("step", "loop", "start", "target", "log_target"))
    files = [text.rpartition(":")[0] for text in texts if text and is_reference(text)]
    return [*files, options.loop] if options.loop else files


@contextmanager
def running_user_code(options: Namespace) -> Iterator[None]:
    """Send what a user's code prints to standard error, and turn its errors into `InputError`."""
    if not code_flag(options):
        yield
        return
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Error:
        raise
    except (Exception, SystemExit) as problem:
        if not (line := raised_at(problem)) and not isinstance(problem, SyntaxError):
            raise
        notes = "".join(f" {note}" for note in getattr(problem, "__notes__", ()))
        raise InputError(f"your code raised {problem!r}.{line}{notes}") from None


def step_chain(options: Namespace, target: Target | None, states: list[Hashable]) -> Chain:
    """Return the chain of --step or --loop. A parameter named draw means `from_step`."""
    modules = cache(_module)

    def named(flag: str, text: str) -> Any:
        if not is_reference(text):
            raise InputError(f"{flag} takes file.py:name, not {text!r}.")
        file, _, name = text.rpartition(":")
        if not Path(file).is_file():
            raise InputError(f"{flag}: there is no file {file}.")
        module = modules(Path(file).resolve())
        try:
            return attrgetter(name)(module)
        except AttributeError:
            raise InputError(f"{flag}: {file} defines no {name!r}.") from None

    if options.log_target:
        if options.target or options.file:
            raise InputError("give one of FILE, --target and --log-target.")
        target = Log(named("--log-target", options.log_target))
    elif is_reference(options.target):
        target = named("--target", options.target)
    where: dict[str, Any] = {"states": states or None}
    if is_reference(options.start):
        where = {"start": named("--start", options.start)}
    elif options.start is not None:
        where = {"start": _literal(options.start)}
    if options.loop:
        code = named("--loop", options.loop) if is_reference(options.loop) else options.loop
        return _loop_chain(options, code, target, where)
    step = named("--step", options.step)
    require_function("--step", step, "x, rng")
    if not states and options.start is None:
        raise InputError("--step needs its states: give FILE, --target 5,3,2 or --start.")
    is_for_draw = list(inspect.signature(step).parameters)[1:2] == ["draw"]
    build: Any = from_step if is_for_draw else from_sampler
    return build(step, **where, target=target, exact=options.exact)


def _loop_chain(
    options: Namespace, code: Any, target: Target | None, where: dict[str, Any]
) -> Chain:
    if not options.state:
        raise InputError("--loop needs --state, the variable that holds the state.")
    try:
        args = ast.literal_eval(f"[{options.args or ''}]")
    except (ValueError, SyntaxError):
        raise InputError(f"--args {options.args} are no Python literals with commas.") from None
    return from_loop(
        code,
        options.state,
        **where,
        target=target,
        args=args,
        line=options.line,
        exact=options.exact,
    )


def _module(path: Path) -> ModuleType:
    """Import a file, which may import its neighbours, and whose __main__ block is not run."""
    spec = spec_from_file_location(f"_user_{path.stem}", path)
    assert spec and spec.loader
    sys.path.insert(0, str(path.parent))
    sys.modules[spec.name] = module = module_from_spec(spec)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _literal(text: str) -> object:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        if text.lstrip().startswith(("[", "(", "{")):
            raise InputError(f"--start {text} is not a Python literal, such as [0, 1].") from None
        return text
