"""Traverses the graph of objects that a user's code can reach from its variables.

Within an object of this package, only the attributes that its class lists in `tracked_attributes`
are followed. The rest is the enumeration's own bookkeeping, which the step cannot observe.
"""

from __future__ import annotations

import copyreg
import dis
import gc
import itertools
import sys
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from enum import Enum
from functools import cache, cached_property, partial
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FrameType,
    FunctionType,
    GeneratorType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

import numpy as np

from .object_types import (
    ATOMS,
    GENERATORS,
    is_constant,
    is_internal,
    is_long_and_constant,
    is_plain_class,
    is_value,
    python_source_of,
)
from .source_lines import is_base_library, is_installed

_MAX_OBJECTS = 100_000  # visited in one traversal; anything further counts as unreadable
ORIGINALS: dict[int, object] = {}  # maps the id of each patched-in object to what it replaces
_SEE_ALL_GLOBALS = frozenset({"globals", "eval", "exec"})
_SEE_ALL_ATTRIBUTES = frozenset({"getattr", "setattr", "vars", "__dict__"})
_DICT_VIEWS = tuple(type(getattr({}, view)()) for view in ("keys", "values", "items"))
_LIBRARY_CACHES = ("__networkx_cache__",)
_ATTRIBUTES: dict[type, tuple[str, ...]] = {
    partial: ("func", "args", "keywords"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget", "fset"),
    cached_property: ("func",),
    CellType: ("cell_contents",),
    super: ("__self__",),
}


class Slot(NamedTuple):
    """A place that holds a value: an item of a collection, or else an attribute."""

    name: str  # as the user would write it
    holder: Any
    key: Any
    is_item: bool = True
    is_inner: bool = False  # inside a library's object, and reported under that object's name

    def get(self) -> object:
        try:
            if self.is_item and isinstance(self.holder, dict):
                return dict.get(self.holder, self.key)  # a subclass may make up what is missing
            if self.is_item:
                return self.holder[self.key]
            if isinstance(self.holder, type):
                return vars(self.holder)[self.key]
            return getattr(self.holder, self.key)
        except Exception:  # deleted, an empty cell, or a descriptor that raises
            return None

    def set(self, value: object) -> None:
        if self.is_item:
            self.holder[self.key] = value
        elif is_dataclass(type(self.holder)):  # which may be frozen
            object.__setattr__(self.holder, self.key, value)
        else:
            setattr(self.holder, self.key, value)


class Code(NamedTuple):
    """A code object and its globals, as a root of a traversal."""

    code: CodeType
    namespace: Mapping[str, object]


class Reference(NamedTuple):
    """A slot that a traversal visited, and the value in it."""

    slot: Slot
    value: object
    first: int  # the index of the first slot that held this object, which records aliasing
    is_opaque: bool  # the value has state that cannot be read from Python


def root(value: object, name: str = "") -> Slot:
    """Return a slot that holds a value, under the name of a function if it is one."""
    return Slot(name or getattr(value, "__name__", "step"), (value,), 0)


class Reachable:
    """A breadth-first traversal of the slots that are reachable from some roots.

    By default it finds the variables that a step could change. It does not enter the code of
    installed libraries, other than `packages`, and reads their objects as pickle would, which
    leaves out their caches. With `all_attributes`, it reads those objects and their classes
    attribute by attribute. It does not enter an object for which `stop` is true.

    `ran` is for a step that is running, and holds all code that it has run, by id. That code's
    globals are roots. No other function can have changed anything, so only its closure is read. The
    functions that an installed library names are left out, for speed.
    """

    def __init__(
        self,
        roots: Iterable[Slot | Code],
        *,
        all_attributes: bool = False,
        packages: Collection[str] = (),
        stop: Callable[[object], bool] | None = None,
        without_caches: bool = False,
        ran: Mapping[int, Code] | None = None,
    ) -> None:
        self.ran, self.is_running = ran or {}, ran is not None
        self.all_attributes, self.packages, self.stop = all_attributes, packages, stop
        self.without_caches = without_caches  # also skip cached properties of a user's objects
        self._queue: deque[Slot] = deque()
        self.count = 0  # of the slots so far
        self.opaque = ""  # the name of the last slot that could not be read
        # Any code may be handed any module, so each name is looked up in each of them.
        self._names: dict[str, None] = {}
        self._modules: list[tuple[str, ModuleType]] = []
        own = (
            code for code in self.ran.values() if self._is_traversed(code.namespace.get("__name__"))
        )
        for item in (*roots, *own):
            self._queue.extend([item] if isinstance(item, Slot) else self._globals(*item))

    def __iter__(self) -> Iterator[Reference]:
        seen: dict[int, tuple[int, object]] = {}  # holds each object, so that its id is not reused
        for count in range(_MAX_OBJECTS):
            if not self._queue:
                return
            slot, self.count = self._queue.popleft(), count + 1
            value = slot.get()
            if type(value) in ATOMS:
                yield Reference(slot, value, count, False)
                continue
            original = ORIGINALS.get(id(value), value)
            first, is_opaque = seen.setdefault(id(original), (count, original))[0], False
            if first == count and not (self.stop and count and self.stop(original)):
                try:
                    parts = list(self._children(slot.name, original))
                except Exception:  # it cannot be pickled, or is a proxy that may answer anything
                    parts, is_opaque, self.opaque = [], True, slot.name
                if slot.is_inner:
                    parts = [part._replace(name=slot.name, is_inner=True) for part in parts]
                self._queue.extend(parts)
            yield Reference(slot, value, first, is_opaque)
        self.opaque = f"{slot.name} and more, past the first {_MAX_OBJECTS:,} objects"
        yield Reference(root(None, self.opaque), None, _MAX_OBJECTS, True)

    def _is_traversed(self, module: object) -> bool:
        if is_base_library(module):
            return False
        is_chosen = str(module).partition(".")[0] in self.packages
        return is_chosen or not is_installed(module)

    def _children(self, name: str, value: Any) -> Iterable[Slot]:
        kind: Any = type(value)
        if is_internal(kind):
            return _attributes(name, value, kind.tracked_attributes)
        if issubclass(kind, GENERATORS) or is_value(value):
            return ()
        if issubclass(kind, list | tuple | deque | dict | set | frozenset | np.ndarray):
            return [*self._instance_slots(name, value), *_items(name, value)]
        if kind in _ATTRIBUTES:
            return _attributes(name, value, _ATTRIBUTES[kind])
        if kind is FunctionType:
            return self._of_function(name, value)
        if python_source_of(value):
            return _attributes(name, value, ["py_func"])
        if kind is MethodType and issubclass(type(value.__self__), GENERATORS):
            return [Slot(name, value, "__self__", False), root(value.__name__, name)]
        if kind is MethodType:
            return [Slot("self", value, "__self__", False), Slot(name, value, "__func__", False)]
        if kind in (BuiltinMethodType, MethodWrapperType):
            return [Slot(name, value, "__self__", False)]
        if kind is MappingProxyType or issubclass(kind, _DICT_VIEWS):
            return [root(table, name) for table in gc.get_referents(value)]
        if kind is GeneratorType and self.is_running:
            return _of_generator(name, value)
        if issubclass(kind, weakref.ref):
            return [root(value(), name)]
        if issubclass(kind, type):
            return self._of_class(value)
        if issubclass(kind, ModuleType):
            return self._of_module(name, value)
        if self.all_attributes or (is_plain_class(kind) and not self._has_custom_pickling(kind)):
            return self._instance_slots(name, value)
        return self._as_pickled(name, value)

    def _has_custom_pickling(self, kind: type) -> bool:
        """Return whether a library's class defines how its instances are pickled."""
        methods = ("__getstate__", "__reduce__", "__reduce_ex__")
        is_custom = any(getattr(kind, key) is not getattr(object, key) for key in methods)
        return is_custom and kind is not SimpleNamespace and not self._is_traversed(kind.__module__)

    def _instance_slots(self, name: str, value: object) -> list[Slot]:
        """Return an object's attributes and its class."""
        kind: type = type(value)
        own = getattr(value, "__dict__", {})
        keys = list(own)
        if keys and (self.without_caches or not self._is_traversed(kind.__module__)):
            keys = [key for key in keys if not _is_cache(kind, key)]
        slots = [Slot(f"{name}.{key}", own, key) for key in keys]
        classes = [] if is_base_library(kind.__module__) else [root(kind, kind.__name__)]
        return [*slots, *_attributes(name, value, _members(kind)), *classes]

    def _as_pickled(self, name: str, value: object) -> list[Slot]:
        kind = type(value)
        if kind is itertools.count:
            return [root(repr(value), name)]
        if kind.__module__ == "itertools":
            if not self.is_running:
                raise TypeError
            with warnings.catch_warnings(action="ignore"):  # Python 3.14 no longer pickles these
                return [root(value.__reduce__()[1:], name)]
        if kind.__name__ == "_lru_cache_wrapper":
            return [root(value.cache_info().misses, name), Slot(name, value, "__wrapped__", False)]  # type: ignore[attr-defined]
        reducer = copyreg.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        own = self._instance_slots(name, value)
        if not self._is_traversed(
            kind.__module__
        ):  # pickle may leave out a setting, such as a level
            own = [s for s in own if type(s.get()) in ATOMS and not str(s.key).startswith("_")]
        if isinstance(reduced, str):  # a named constant or a compiled function
            return [*own, root(id(value), name)]
        parts = [*reduced[1:3], *(list(items or ()) for items in reduced[3:5])]
        return [*own, *(Slot(name, parts, i, is_inner=True) for i in range(len(parts)))]

    def _of_function(self, name: str, function: FunctionType) -> Iterator[Slot]:
        code, module = function.__code__, function.__globals__.get("__name__")
        is_traversed, is_local = self._is_traversed(module), "<locals>" in code.co_qualname
        if is_traversed and not self.is_running:
            yield from self._globals(code, function.__globals__)
        if is_local or (
            is_traversed and (id(code) in self.ran or not self._is_running_library(module))
        ):
            cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
            yield from (Slot(variable, cell, "cell_contents", False) for variable, cell in cells)
            yield from _attributes(name, function, ["__defaults__", "__kwdefaults__"])
            if not self._is_running_library(module):
                yield from _attributes(name, function, filter(_is_ordinary, vars(function)))

    def _is_running_library(self, module: object) -> bool:
        """Return whether only those functions of a module that have run are read, for speed."""
        return self.is_running and is_installed(module)

    def _of_class(self, kind: type) -> Iterator[Slot]:
        for base in kind.__mro__:
            is_open = self.all_attributes and not is_base_library(base.__module__)
            if not (is_open or self._is_traversed(base.__module__)):
                continue
            is_idle = self._is_running_library(base.__module__)
            for key, member in vars(base).items():
                is_method = type(member) is FunctionType or type(member) in _ATTRIBUTES
                if is_method and is_idle and id(getattr(member, "__code__", None)) not in self.ran:
                    continue
                is_variable = _is_ordinary(key) and type(member) is not MemberDescriptorType
                if is_method or (is_variable and not (issubclass(kind, Enum) and key[-1] == "_")):
                    yield Slot(f"{base.__name__}.{key}", base, key, False)

    def _of_module(self, name: str, module: ModuleType) -> list[Slot]:
        if not self._is_traversed(module.__name__):
            return []
        self._modules.append((name, module))
        return self._entries(f"{name}.", vars(module), self._names)

    def _globals(self, code: CodeType, namespace: Mapping[str, object]) -> list[Slot]:
        """Return the globals that some code names, and those names in the modules seen so far."""
        names = names_in(code)
        slots = self._entries(
            "", namespace, namespace if _SEE_ALL_GLOBALS.intersection(names) else names
        )
        for imported in _imports(code):
            for key in (imported, f"{namespace.get('__package__')}.{imported}".rstrip(".")):
                slots += self._entries("", sys.modules, [key])
        if _SEE_ALL_ATTRIBUTES.intersection(names):
            for module in (slot.get() for slot in slots):
                if type(module) is ModuleType and self._is_traversed(module.__name__):
                    names += tuple(vars(module))
        new = dict.fromkeys(name for name in names if name not in self._names)
        self._names |= new
        if new:
            for name, module in self._modules:
                slots += self._entries(f"{name}.", vars(module), new)
        return slots

    def _entries(
        self, prefix: str, namespace: Mapping[str, object], names: Iterable[str]
    ) -> list[Slot]:
        keys = [key for key in names if key in namespace and _is_ordinary(key)]
        module = namespace.get("__name__")
        if self.is_running and (module is None or is_installed(module)):
            keys = [key for key in keys if not _is_library_function(namespace[key])]
        return [Slot(prefix + key, namespace, key) for key in keys]


def _is_library_function(value: object) -> bool:
    module = value.__module__ if type(value) is FunctionType else type(value).__module__
    return callable(value) and not isinstance(value, type) and is_installed(module)


def _of_generator(name: str, generator: GeneratorType[object, object, object]) -> list[Slot]:
    """Return the place and the frame of a generator. A running one is among the step's frames."""
    if (frame := generator.gi_frame) is None or generator.gi_running:
        return [root(generator.gi_running, name)]
    bound = tuple(frame.f_locals)
    held = [part for part in gc.get_referents(generator) if type(part) is not FrameType]
    return [root((frame.f_lasti, bound, *held), name)]


def _attributes(name: str, value: object, keys: Iterable[str]) -> list[Slot]:
    return [Slot(f"{name}.{key}", value, key, False) for key in keys]


def _items(name: str, value: Any) -> Iterator[Slot]:
    """Yield a collection's items, except long runs of constants, which its summary covers."""
    if isinstance(value, np.ndarray):
        if value.dtype.names and value.dtype.hasobject:
            yield root(value.tolist(), name)
        cells = np.ndindex(value.shape) if value.dtype == object else ()
        yield from (Slot(name, value, place) for place in cells)
        yield from _attributes(name, value, ["base"] if isinstance(value.base, np.ndarray) else [])
    elif isinstance(value, list | tuple | deque):
        places = () if is_long_and_constant(value) else range(len(value))
        yield from (Slot(f"{name}[{i}]", value, i) for i in places)
    else:
        yield from (root(key, f"{name}[...]") for key in value if not is_constant(key))
        keys = (
            list(value)
            if isinstance(value, dict) and not is_long_and_constant(value.values())
            else ()
        )
        for key in keys:
            yield Slot(f"{name}[{repr(key) if type(key) in ATOMS else '...'}]", value, key)
        if getattr(value, "default_factory", None):
            yield from _attributes(name, value, ["default_factory"])


def _is_ordinary(name: str) -> bool:
    """Return whether a name is a variable, and not Python's own bookkeeping."""
    is_special = name.startswith("__") and name.endswith("__") and name != "__wrapped__"
    return not is_special and name != "_abc_impl"


def _is_cache(kind: type, key: str) -> bool:
    members = (vars(base).get(key) for base in kind.__mro__)
    return key in _LIBRARY_CACHES or any(type(member) is cached_property for member in members)


@cache
def _members(kind: type) -> list[str]:
    """Return the names of a class's `__slots__`."""
    members = (
        item for base in kind.__mro__ if "__slots__" in vars(base) for item in vars(base).items()
    )
    return [key for key, member in members if isinstance(member, MemberDescriptorType)]


def _with_nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for part in code.co_consts:
        if isinstance(part, CodeType):
            yield from _with_nested_code(part)


@cache
def names_in(code: CodeType) -> tuple[str, ...]:
    """Return the globals and attributes that some code names."""
    return tuple(dict.fromkeys(name for part in _with_nested_code(code) for name in part.co_names))


@cache
def _imports(code: CodeType) -> tuple[str, ...]:
    instructions = (i for part in _with_nested_code(code) for i in dis.get_instructions(part))
    return tuple(i.argval for i in instructions if i.opname == "IMPORT_NAME")
