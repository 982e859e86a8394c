"""Matrices in the forms that users give them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..size_limits import require
from .base import Positions
from .cells import shown
from .states import States
from .weights import Given, Log, as_sequence, read_cells


class Entries(NamedTuple):
    """The cells of a square matrix that are not zero, row by row."""

    given: Given
    rows: Positions
    columns: Positions
    states: States


def read_square(name: str, table: Any, states: States | None = None) -> Entries:
    """Return a matrix over some states. Labelled rows and columns are matched by label."""
    logs = isinstance(table, Log)
    table = table.weights if logs else table
    own = None
    if hasattr(table, "is_directed") or isinstance(table, Mapping):
        own, rows, columns, values = _from_adjacency(name, table)
        size = len(own)
    elif hasattr(table, "tocoo"):
        size = _side(name, table.shape)
        require("memory", 100 * size, f"{name}, with {size} rows,")
        table = table.tocoo(copy=True)
        table.sum_duplicates()
        rows, columns, values = table.row.astype(np.int64), table.col.astype(np.int64), table.data
    else:
        grid = read_grid(name, table)
        size = _side(name, grid.shape)
        if hasattr(table, "columns"):
            own, order = _frame_states(name, table)
            grid = grid[:, order]
        if grid.dtype.kind in "fiub" and not logs and not np.ma.is_masked(grid):
            rows, columns = grid.nonzero()
        else:
            rows, columns = np.divmod(np.arange(grid.size), size)
        values = grid.reshape(-1) if len(rows) == grid.size else grid[rows, columns]

    if states is None:
        states = own or States(range(size))
    elif own is not None:
        position = np.argsort(states.match(own, name))
        rows, columns = position[rows], position[columns]
    elif size != len(states):
        raise InputError(f"{name} has {size} rows, but there are {len(states)} states.")
    if own is not None or hasattr(table, "tocoo"):
        order = np.lexsort((columns, rows))
        rows, columns, values = rows[order], columns[order], values[order]

    def place(entry: int) -> str:
        row, column = (shown(states.labels[side[entry]]) for side in (rows, columns))
        return f"row {row}, column {column}"

    return Entries(read_cells(name, values, place, logs), rows, columns, states)


def read_grid(name: str, table: Any) -> Any:
    """Return a rectangular table as a two-dimensional array of its raw cells."""
    if hasattr(table, "to_numpy"):
        mixed = hasattr(table, "dtypes") and len(set(np.atleast_1d(table.dtypes))) > 1
        table = table.to_numpy(dtype=object if mixed else None)
    if isinstance(table, np.ndarray):
        if table.ndim != 2:
            raise InputError(f"{name} must have two dimensions, but its shape is {table.shape}.")
        require("memory", 40 * table.size, f"{name}, with {table.size} entries,")
        return table if np.ma.is_masked(table) else np.asarray(table)
    lines = table.tolist() if getattr(table, "is_Matrix", False) else as_sequence(name, table)
    lines = [as_sequence(f"row {i} of {name}", line) for i, line in enumerate(lines)]
    for i, line in enumerate(lines):
        if len(line) != len(lines[0]):
            raise InputError(
                f"row {i} of {name} has {len(line)} entries, but row 0 has {len(lines[0])}."
            )
    cells = [value for line in lines for value in line]
    plain = set(map(type, cells)) <= {float, np.float64}
    flat = np.array(cells) if plain else np.fromiter(cells, object, len(cells))
    return flat.reshape(len(lines), len(lines[0]) if lines else 0)


def _side(name: str, shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"{name} must be square and not empty, but its shape is {shape}.")
    return shape[0]


def _frame_states(name: str, frame: Any) -> tuple[States | None, Positions]:
    """Return a DataFrame's states, and the order of its columns. An axis may be unlabelled."""
    index, columns = (States(axis, name) for axis in (frame.index, frame.columns))
    plain = tuple(range(len(index)))
    if set(index.labels) != set(columns.labels) and plain in (index.labels, columns.labels):
        return (columns if index.labels == plain else index), np.arange(len(index))
    return index, index.match(columns, f"the header of {name}")


def _from_adjacency(name: str, graph: Any) -> tuple[States, Positions, Positions, Any]:
    """Read a networkx graph, whose edges weigh 1 unless they say, or a mapping of mappings."""
    if isinstance(graph, Mapping):
        if not graph or not all(isinstance(row, Mapping) for row in graph.values()):
            raise InputError(f"{name} must be a matrix, or map each state to a mapping.")
        edges = [(x, y, weight) for x, row in graph.items() for y, weight in row.items()]
    elif graph.is_multigraph():
        raise InputError(f"{name} is a multigraph. Merge its parallel edges into weighted ones.")
    else:
        edges = [
            (x, y, data.get("weight", 1)) for x, row in graph.adjacency() for y, data in row.items()
        ]
    states = States(list(graph), name)
    rows, columns = (states.positions([edge[side] for edge in edges], name) for side in (0, 1))
    weights = [edge[2] for edge in edges]
    if all(type(weight) is int and abs(weight) < 2**62 for weight in weights):
        return states, rows, columns, np.array(weights, dtype=np.int64)
    return states, rows, columns, np.fromiter(weights, object, len(weights))
