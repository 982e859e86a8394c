"""The places at which one operator can be swapped for another."""

import ast
from pathlib import Path
from types import CodeType
from typing import NamedTuple

PAIRS = [
    *((ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd, ast.BitOr), (ast.And, ast.Or)),
    *((ast.Lt, ast.Gt), (ast.LtE, ast.GtE), (ast.Eq, ast.NotEq)),
]
SWAPS = {**dict(PAIRS), **{b: a for a, b in PAIRS}, ast.FloorDiv: ast.Mult, ast.Pow: ast.Mult}


class Mutant(NamedTuple):
    file: str  # from the root of the project
    place: int  # among the file's sites
    line: int
    change: str


def sites(tree):
    """Return each expression in a function that has an operator to swap, with its position."""
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    bodies = [statement for function in functions for statement in function.body]
    nodes = dict.fromkeys(node for statement in bodies for node in ast.walk(statement))
    hints = (getattr(node, key, None) for node in nodes for key in ("annotation", "returns"))
    skipped = {node for hint in hints if hint for node in ast.walk(hint)}
    return [
        (node, position)
        for node in nodes
        for position, operator in enumerate(getattr(node, "ops", [getattr(node, "op", None)]))
        if type(operator) in SWAPS and node not in skipped
    ]


def swap(node, position):
    if isinstance(node, ast.Compare):
        node.ops[position] = SWAPS[type(node.ops[position])]()
    else:
        node.op = SWAPS[type(node.op)]()


def mutants_of(root, file):
    found = []
    for place, (node, position) in enumerate(sites(ast.parse(Path(root, file).read_bytes()))):
        before, kept = ast.unparse(node), dict(vars(node), ops=list(getattr(node, "ops", ())))
        swap(node, position)
        found.append(Mutant(file, place, node.lineno, f"`{before}` becomes `{ast.unparse(node)}`"))
        vars(node).update({key: kept[key] for key in ("op", "ops") if hasattr(node, key)})
    return found


def mutated(root, mutant):
    """Return the syntax tree of a file with one error in it."""
    tree = ast.parse(Path(root, mutant.file).read_bytes())
    swap(*sites(tree)[mutant.place])
    return tree


def probed(root, file):
    """Return the syntax tree of a file in which each site first calls `_reach((file, place))`."""
    tree, places = ast.parse(Path(root, file).read_bytes()), {}
    for place, (node, _) in enumerate(sites(tree)):
        places.setdefault(node, []).append(place)

    class Probes(ast.NodeTransformer):
        def visit(self, node):
            self.generic_visit(node)
            if node not in places:
                return node
            keys = [ast.Constant((file, place)) for place in places[node]]
            calls = [ast.Call(ast.Name("_reach", ast.Load()), [key], []) for key in keys]
            if isinstance(node, ast.AugAssign):
                node.value = ast.BoolOp(ast.Or(), [*calls, node.value])
                return node
            return ast.copy_location(ast.BoolOp(ast.Or(), [*calls, node]), node)

    return ast.fix_missing_locations(Probes().visit(tree))


def nested(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def install(path, tree, functions):
    """Give the functions that were loaded from a file the code of a changed syntax tree."""
    old, new = (nested(compile(source, path, "exec")) for source in (path.read_bytes(), tree))
    changed = dict(zip(old, new, strict=True))
    for function in functions:
        if function.__code__.co_filename == str(path):
            function.__code__ = changed[function.__code__]
