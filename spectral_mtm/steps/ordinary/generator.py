"""The draws of `numpy.random.Generator`, built from primitive ones, with numpy's result types."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, MutableSequence, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..generators import InternalBits
from ..walk import NotRepeatable
from .arrays import as_drawn
from .dispatch import METHODS
from .distributions import OF_NUMPY, Distribution, quantile
from .opaque import Opaque
from .primitives import PrimitiveDraws
from .uniform import Uniform

Size: TypeAlias = int | Sequence[int] | None
Drawn: TypeAlias = Any  # a number or an array, as `size` decides
_EXPONENTIAL = ("log", None), ("mul", -1)
_UNSUPPORTED_DISCRETE = (
    "bytes",
    "logseries",
    "multivariate_hypergeometric",
    "zipf",
)


class GeneratorMethods:
    """The methods of a Generator, for arguments that have already been validated."""

    def __init__(self, primitives: PrimitiveDraws) -> None:
        self._primitives, self.real = primitives, np.random.Generator(InternalBits(0))

    def _each(
        self, draw: Callable[..., object], size: Size, dtype: DTypeLike, *parameters: object
    ) -> Drawn:
        """Draw for each entry of `size`, or of the parameters if they are arrays."""
        arrays = np.broadcast_arrays(*map(np.asarray, parameters))
        if size is None and not (arrays and arrays[0].ndim):
            return draw(*(array.item() for array in arrays))
        result = np.empty(arrays[0].shape if size is None else size, dtype)
        columns = [np.broadcast_to(array, result.shape).ravel().tolist() for array in arrays]
        for place in range(result.size):
            result.flat[place] = draw(*(column[place] for column in columns))
        return result

    def _count(self, name: str, size: Size, *parameters: object) -> Drawn:
        return self._each(getattr(self._primitives, name), size, np.int64, *parameters)

    def uniform_number(self, is_numpy: bool = False) -> Uniform | float:
        primitives = self._primitives
        if primitives.concrete_floats is None:
            return Uniform(primitives, is_numpy)
        return next(primitives.concrete_floats, None) or primitives.walk.abort(NotRepeatable())

    def random(self, size: Size = None, dtype: DTypeLike = float, out: object = None) -> Drawn:
        if out is not None:
            float(Uniform(self._primitives))  # refuses the step, as `out` can only hold floats
        return (
            self.uniform_number() if size is None else self._transformed_uniform(lambda u: u, size)
        )

    def _transformed_uniform(
        self, draw: Callable[..., object], size: Size, *parameters: object
    ) -> Drawn:
        is_array = size is not None or any(np.asarray(p).ndim for p in parameters)
        dtype = object if self._primitives.concrete_floats is None else float
        drawn = self._each(
            lambda *p: draw(self.uniform_number(is_array), *p), size, dtype, *parameters
        )
        return as_drawn(drawn) if is_array else drawn

    def uniform(self, low: ArrayLike = 0, high: ArrayLike = 1, size: Size = None) -> Drawn:
        if type(low) is type(high) is int and (low, high) == (0, 1):
            return self.random(size)
        return self._transformed_uniform(
            lambda u, low, high: u * (high - low) + low, size, low, high
        )

    def exponential(self, scale: ArrayLike = 1, size: Size = None) -> Drawn:
        return self._transformed_uniform(lambda u, scale: _exponential(u) * scale, size, scale)

    def standard_exponential(
        self, size: Size = None, dtype: DTypeLike = float, method: str = "", out: object = None
    ) -> Drawn:
        return self.exponential(1, size) if out is None else self.random(out=out)

    def gumbel(self, loc: ArrayLike = 0, scale: ArrayLike = 1, size: Size = None) -> Drawn:
        return self._transformed_uniform(
            lambda u, m, s: _log(_exponential(u)) * -s + m, size, loc, scale
        )

    def continuous(
        self,
        distribution: Callable[..., Distribution],
        size: Size,
        *parameters: object,
        is_numpy: bool = False,
    ) -> Drawn:
        """Draw from the distribution that a function gives for the parameters."""

        def draw(u: Uniform | float, *values: object) -> object:
            standard, loc, scale, is_log = distribution(*values)
            z: Uniform | float
            if isinstance(u, Uniform):
                z = u.followed_by("quantile", standard, is_numpy)
            else:
                z = (np.float64 if is_numpy else float)(quantile(standard, u, 1 - u))
            value = z * scale + loc
            if not is_log:
                return value
            return value.followed_by("exp") if isinstance(value, Uniform) else math.exp(value)

        return self._transformed_uniform(draw, size, *parameters)

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DTypeLike = np.int64,
        endpoint: bool = False,
    ) -> Drawn:
        below = self._primitives.below
        if high is None:
            low, high = 0, low
        if type(low) is type(high) is int:
            count = high - low + endpoint
            if size is None and dtype is np.int64:
                return np.int64(low + below(count))
            if type(size) is int:
                return np.array([low + below(count) for _ in range(size)], dtype)
        drawn = self._each(
            lambda a, b: int(a) + below(int(b) - int(a) + endpoint), size, dtype, low, high
        )
        if isinstance(drawn, np.ndarray):
            return drawn
        return dtype(drawn) if dtype is int or dtype is bool else np.dtype(dtype).type(drawn)

    def choice(
        self,
        a: ArrayLike,
        size: Size = None,
        replace: bool = True,
        p: ArrayLike | None = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Drawn:
        items = np.asarray(a)
        n = items.shape[axis] if items.ndim else int(items)
        weights = None if p is None else _listed(p)
        if size is None:
            place = self._primitives.below(n) if weights is None else self._primitives.pick(weights)
            if not items.ndim:
                return place
            return items[place] if items.ndim == 1 else items.take(place, axis)
        count = size if type(size) is int else math.prod(np.atleast_1d(size).tolist())
        places = np.array(self._sample_indices(n, count, replace, weights, shuffle), np.int64)
        places = places if type(size) is int else places.reshape(size)
        return np.asarray(items.take(places, axis)) if items.ndim else places

    def _sample_indices(
        self, n: int, count: int, replace: bool, weights: list[object] | None, shuffle: bool
    ) -> list[int]:
        primitives = self._primitives
        if replace:
            return [
                primitives.below(n) if weights is None else primitives.pick(weights)
                for _ in range(count)
            ]
        if weights is None and shuffle:
            return primitives.distinct(n, count)
        chosen: list[int] = []
        for top in range(n - count, n):
            if weights is None:  # Floyd's algorithm, which gives the same order as numpy
                place = primitives.below(top + 1)
                chosen.append(top if place in chosen else place)
            else:
                chosen.append(
                    primitives.pick([0 if i in chosen else w for i, w in enumerate(weights)])
                )
        return chosen

    def permutation(self, x: ArrayLike, axis: int = 0) -> Drawn:
        items = np.arange(x) if isinstance(x, int | np.integer) else np.asarray(x)
        n = items.shape[axis]
        return items.take(np.array(self._primitives.distinct(n, n), np.int64), axis)

    def shuffle(self, x: np.ndarray | MutableSequence[object], axis: int = 0) -> None:
        if isinstance(x, np.ndarray):
            x[...] = self.permutation(x, axis)
            return
        if not isinstance(x, MutableSequence) or axis:
            self._primitives.refuse_draw(f"a shuffle of a {type(x).__name__}")
        for place, item in enumerate([x[i] for i in self._primitives.distinct(len(x), len(x))]):
            x[place] = item

    def permuted(
        self, x: ArrayLike, *, axis: int | None = None, out: np.ndarray | None = None
    ) -> Drawn:
        items = np.asarray(x)
        if axis is None:
            mixed = self.permutation(items.ravel()).reshape(items.shape)
        else:
            mixed = np.apply_along_axis(self.permutation, axis, items)
        if out is not None:
            out[...] = mixed
        return mixed if out is None else out

    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Drawn:
        return self._each(lambda n, p: self._primitives.binomial(int(n), p), size, np.int64, n, p)

    def hypergeometric(
        self, ngood: ArrayLike, nbad: ArrayLike, nsample: ArrayLike, size: Size = None
    ) -> Drawn:
        return self._count("hypergeometric", size, ngood, nbad, nsample)

    def geometric(self, p: ArrayLike, size: Size = None) -> Drawn:
        return self._count("geometric", size, p)

    def negative_binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Drawn:
        return self._count("negative_binomial", size, n, p)

    def poisson(self, lam: ArrayLike = 1.0, size: Size = None) -> Drawn:
        return self._count("poisson", size, lam)

    def multinomial(self, n: ArrayLike, pvals: ArrayLike, size: Size = None) -> Drawn:
        shares = np.asarray(pvals)
        shape = np.broadcast_shapes(np.shape(n), shares.shape[:-1], () if size is None else size)
        counts = np.empty((*shape, shares.shape[-1]), np.int64)
        totals, shares = np.broadcast_to(n, shape), np.broadcast_to(shares, counts.shape)
        for place in np.ndindex(shape):
            counts[place] = self._primitives.multinomial(int(totals[place]), _listed(shares[place]))
        return counts


def _exponential(u: Uniform | float) -> Uniform | float:
    if isinstance(u, Uniform):
        return Uniform(u.primitives, u.is_numpy, _EXPONENTIAL, u.variate)
    return -math.log(u)


def _log(v: Uniform | float) -> Uniform | float:
    return v.followed_by("log") if isinstance(v, Uniform) else math.log(v)


def _listed(p: ArrayLike) -> list[object]:
    """Return probabilities as a list, in which float32 and float16 keep their type."""
    array = np.asarray(p)
    return array.tolist() if array.dtype.itemsize == 8 else list(array)


def has_stand_ins(values: Iterable[object]) -> bool:
    return any(isinstance(entry, Opaque) for value in values for entry in np.ravel(value))  # type: ignore[call-overload]


def bound(function: Callable[..., object], *arguments: object, **options: object) -> list[object]:
    """Return the values of all parameters of a call, in order."""
    call = _signature(function).bind(*arguments, **options)
    call.apply_defaults()
    return list(call.arguments.values())


_signature = cache(inspect.signature)


def _other_draw(name: str) -> Callable[..., Drawn]:
    """Return the method for a continuous draw, or for one that is opaque or refused."""

    def method(self: GeneratorMethods, *arguments: object, **options: Any) -> Drawn:
        primitives = self._primitives
        if name in _UNSUPPORTED_DISCRETE:
            primitives.refuse_draw("raw bytes" if name == "bytes" else f"a draw of {name}")
        distribution, value = OF_NUMPY.get(name), Opaque(primitives, f"a draw of {name}")
        if options.get("out") is not None:
            value.refuse()
        if distribution and "dtype" not in options:
            count = len(_signature(distribution).parameters)
            size = arguments[count] if len(arguments) > count else options.pop("size", None)
            parameters = bound(distribution, *arguments[:count], **options)
            if name != "normal" and has_stand_ins(parameters):
                value.refuse()
            return self.continuous(distribution, size, *parameters)  # type: ignore[arg-type]
        if has_stand_ins(arguments):
            value.refuse()
        real, primitives.has_opaque = getattr(self.real, name)(*arguments, **options), True
        return value.broadcast(real) if primitives.concrete_floats is None else real

    return method


for _name in METHODS[np.random.Generator]:
    if _name not in (*vars(GeneratorMethods), "spawn"):
        setattr(GeneratorMethods, _name, _other_draw(_name))
