"""What a piece of Python source reads, writes and calls.

A variable is a name or a chain of attributes, as text, such as "x" or "self.spins".
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

Loop: TypeAlias = ast.For | ast.While
SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
# The methods and functions of Python's containers and of numpy that change something in place.
GROWERS = {"add", "append", "appendleft", "extend", "extendleft", "insert", "update"}
MUTATORS = GROWERS | {
    *("at", "clear", "copyto", "difference_update", "discard", "fill", "fill_diagonal"),
    *("intersection_update", "next", "partition", "place", "pop", "popitem", "popleft", "put"),
    *("put_along_axis", "putmask", "remove", "resize", "reverse", "rotate", "setattr"),
    *("setdefault", "shuffle", "sort", "subtract", "symmetric_difference_update"),
    *("delattr", "eval", "exec"),
}


class Write(NamedTuple):
    variable: str
    is_binding: bool  # otherwise the object in it is changed
    reads_it: bool = False  # as `+=` and `append` do
    is_call: bool = False  # of a method that is only named like one that changes its object


def variable_of(node: ast.AST) -> str | None:
    """Return the variable that an expression is, if it is one."""
    if isinstance(node, ast.Attribute):
        return (owner := variable_of(node.value)) and f"{owner}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def holder_of(node: ast.AST) -> str | None:
    """Return the variable that an expression is a part of, such as "a.b" for `a.b[i].c`."""
    while not variable_of(node) and isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return variable_of(node)


def root_of(variable: str) -> str:
    return variable.partition(".")[0]


def is_within(variable: str, other: str) -> bool:
    return variable == other or variable.startswith(f"{other}.")


def in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """Yield a node and those below it in the order of the source, but not inside a definition."""
    yield node
    if not isinstance(node, SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from in_scope(child)


def reads(node: ast.AST) -> list[str]:
    """Return the variables that some code reads from its own scope or an outer one."""
    if (variable := variable_of(node)) and isinstance(node.ctx, ast.Load):  # type: ignore[attr-defined]
        return [variable]
    found = [variable for child in ast.iter_child_nodes(node) for variable in reads(child)]
    if isinstance(node, ast.AugAssign):
        found += filter(None, [variable_of(node.target)])
    if isinstance(node, COMPREHENSIONS):
        own = {w.variable for part in node.generators for w in _assigned(part.target)}
        return reads(node.generators[0].iter) + [v for v in found if root_of(v) not in own]
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        own = _local_names(node)
        return reads(node.args) + [v for v in found if root_of(v) not in own]
    return found


def _local_names(function: ast.FunctionDef | ast.Lambda) -> set[str]:
    body = function.body if isinstance(function.body, list) else [function.body]
    names = {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}
    names |= {w.variable for part in body for w in writes(part) if w.is_binding}
    return names - {name for part in body for name in declared_outside(part)}


def declared_outside(node: ast.AST) -> list[str]:
    """Return the names in `global` and `nonlocal` statements."""
    declarations = (n for n in in_scope(node) if isinstance(n, ast.Global | ast.Nonlocal))
    return [name for declaration in declarations for name in declaration.names]


def writes(node: ast.AST) -> list[Write]:
    """Return what some code visibly assigns or changes. A method is judged by its name."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [Write(node.name, True)]
    if isinstance(node, ast.Lambda):
        return []
    if isinstance(node, ast.comprehension):
        return [write for part in (node.iter, *node.ifs) for write in writes(part)]
    if isinstance(node, ast.AugAssign):
        return [w._replace(reads_it=True) for w in _assigned(node.target)] + writes(node.value)
    if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
        return _assigned(node)
    found = [write for child in ast.iter_child_nodes(node) for write in writes(child)]
    if isinstance(node, ast.alias):
        found.append(Write(node.asname or root_of(node.name), True))
    if isinstance(node, ast.ExceptHandler | ast.MatchAs | ast.MatchStar) and node.name:
        found.append(Write(node.name, True))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        holder = holder_of(node.func.value)
        if holder and node.func.attr in MUTATORS:
            found.append(Write(holder, False, node.func.attr in GROWERS, is_call=True))
    return found


def _assigned(target: ast.AST) -> list[Write]:
    if isinstance(target, ast.Tuple | ast.List):
        return [write for part in target.elts for write in _assigned(part)]
    if isinstance(target, ast.Starred):
        return _assigned(target.value)
    holder = holder_of(target)
    return [Write(holder, variable_of(target) is not None)] if holder else []


def calls(node: ast.AST) -> list[ast.Call]:
    return [part for part in ast.walk(node) if isinstance(part, ast.Call)]
