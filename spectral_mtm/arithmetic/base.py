"""`Numbers`, the common interface of the three number types: floats, rationals and symbols.

Arrays of every type support ``+ - * /``, indexing and ``sum``. What differs is a method here.
"""

from __future__ import annotations

import sys
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..size_limits import require
from .results import Multiplicities, Square, Value, Vector
from .wide import Wide

if TYPE_CHECKING:
    from mpmath import mpf
    from sympy import Expr

    from .exact import Exact


class Number(Protocol):
    """A single number that is no plain float, such as a fraction or a rational function.

    Symbols raise `TypeError` when they are compared with < or >; `Numbers` compares those.
    """

    def __add__(self, other: Weight, /) -> Weight: ...
    def __radd__(self, other: Weight, /) -> Weight: ...
    def __sub__(self, other: Weight, /) -> Weight: ...
    def __rsub__(self, other: Weight, /) -> Weight: ...
    def __mul__(self, other: Weight, /) -> Weight: ...
    def __rmul__(self, other: Weight, /) -> Weight: ...
    def __truediv__(self, other: Weight, /) -> Weight: ...
    def __rtruediv__(self, other: Weight, /) -> Weight: ...
    def __neg__(self) -> Weight: ...
    def __pow__(self, n: int, /) -> Weight: ...
    def __lt__(self, other: Weight, /) -> bool: ...
    def __le__(self, other: Weight, /) -> bool: ...
    def __gt__(self, other: Weight, /) -> bool: ...
    def __ge__(self, other: Weight, /) -> bool: ...
    def __float__(self) -> float: ...


Weight: TypeAlias = float | Number  # what a step computes with
Scalar: TypeAlias = Weight | Wide  # a wide array of no dimension is a single number too
Array: TypeAlias = np.ndarray | Wide  # of floats, or of objects that are exact numbers
Numeric: TypeAlias = Scalar | Array
Positions: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]

Start: TypeAlias = "int | Array"  # the position of a state, or a law
Answer = TypeVar("Answer")
Same = TypeVar("Same", bound=Numeric)

FLOAT, EXACT, SYMBOLIC = range(3)  # each kind of number can hold those before it


class Trials(NamedTuple):
    """The law of a trial's weight, and how many independent trials have it."""

    weights: Array  # positive; in floats, falling
    masses: Array
    zero_mass: Scalar  # the probability of weight zero
    times: int


class Inequality(NamedTuple):
    """Whether a >= b. For symbols, the other fields say where that was established."""

    holds: bool
    point: Mapping[Expr, Expr] | None = None  # set if it was only evaluated, at this point
    region: Expr | None = None  # set if it was proved, under these conditions
    difference: Expr | None = None  # a - b, if it was proved


class Numbers(Protocol):
    """One type of number, with the operations that depend on it.

    A type subclasses this to inherit the defaults. No method rounds exact numbers or hides an
    underflow: it gives the right value or raises one of the package's errors.
    """

    kind: str  # the name of the type in messages
    level: int  # FLOAT, EXACT or SYMBOLIC
    exact: bool
    symbolic: bool = False
    rounding: float = 0.0  # the relative error of one operation
    floor: float = 0.0  # smaller entries of a user's array of this type may have underflowed
    point: Mapping[Expr, Expr] = {}  # the values at which symbols are compared
    step_cost: int = 1  # of simulating a step, relative to floats

    @property
    def is_irrational(self) -> bool:
        """Whether these are constants such as sqrt(2), with no symbol among them."""
        return False

    @abstractmethod
    def array(self, values: Any) -> Array:
        """Return an array of numbers given as in `cells.cell`, or as `scalars` gives them."""

    @abstractmethod
    def scalar(self, value: Any) -> Weight:
        """Return one number in the form that a step calculates with."""

    @abstractmethod
    def scalars(self, values: Array) -> list[Weight]:
        """Return a vector as the numbers that a step calculates with."""

    @abstractmethod
    def public(self, values: Any, name: str = "") -> Any:
        """Return a result as users get it. With a `name`, refuse one that float64 cannot hold."""

    @abstractmethod
    def public_sparse(
        self, size: int, rows: Positions, columns: Positions, values: Array
    ) -> Square:
        """Return scipy's or sympy's sparse matrix of some entries, which are sorted by row."""

    @abstractmethod
    def approximate(self, values: Numeric) -> Wide:
        """Return the nearest wide floats."""

    @abstractmethod
    def in_floats(self, result: Value | Vector | Square) -> np.ndarray:
        """Return a result that users got as a float or complex array; symbols at their point."""

    @abstractmethod
    def log(self, value: Scalar) -> Value:
        """Return a natural logarithm as users get it."""

    @abstractmethod
    def order(self, values: Array) -> Positions:
        """Return the positions of values that are not negative, largest first."""

    @abstractmethod
    def excess(self, a: Numeric, b: Numeric) -> Any:
        """Return max(a - b, 0), which is zero where the two differ by rounding alone."""

    @abstractmethod
    def equal(self, a: Numeric, b: Numeric, tolerance: float, floor: float | Reals = 0) -> Mask:
        """Return where two arrays agree. Floats get a relative tolerance, or an absolute floor."""

    @abstractmethod
    def manner(self, tolerance: float) -> str:
        """Return the words for how `equal` compares, such as "exactly" or "to 1e-09"."""

    @abstractmethod
    def at_least(self, a: Scalar, b: Scalar, tolerance: float) -> Inequality:
        """Decide a >= b for numbers that are not negative. Floats get a relative tolerance."""

    @abstractmethod
    def matmul(self, a: Array, b: Array) -> Array:
        """Return a product of matrices in which no entry under- or overflows."""

    @abstractmethod
    def group_sum(self, values: Array, groups: Positions, count: int) -> Array:
        """Return the sum of a vector within each of `count` groups."""

    @abstractmethod
    def power(self, values: Numeric, complements: Numeric, n: int) -> Any:
        """Return n-th powers of probabilities. `complements` is 1 - values, for accuracy near 1."""

    @abstractmethod
    def power_difference(
        self, values: Numeric, complements: Numeric, drops: Numeric, n: int
    ) -> Any:
        """Return ``values**n - (values - drops)**n`` without cancellation."""

    @abstractmethod
    def remainder(self, used: Array, at_least: Array) -> Array:
        """Return ``1 - used``, or the lower bound `at_least` where that is lost to cancellation."""

    @abstractmethod
    def reciprocal_increments(self, z: Array, trials: Sequence[Trials]) -> Array:
        """Return E[1 / (z + sum of the trials' weights)] at the first z, then each increase.

        The z are positive and falling.
        """

    @abstractmethod
    def mean_reciprocal(self, z: Array, trials: Sequence[Trials]) -> Array:
        """Return E[1 / (z + sum of the trials' weights)] for positive z in any order."""

    @abstractmethod
    def check_limits(
        self,
        what: str,
        entries: float,
        operations: float = 0,
        products: float = 0,
        advice: str = "",
    ) -> None:
        """Raise `TooLarge` unless the limits allow this much of each kind of work."""

    def check_power_limits(self, fourth: Array, eighth: Array, n: int) -> None:
        """Raise `TooLarge` if Aⁿ would be too long, judging by the growth from A⁴ to A⁸."""
        return

    def check_elimination_limits(self, matrix: Array, times: int = 1) -> None:
        """Raise `TooLarge` if the numbers would grow too long in so many eliminations."""
        return

    def check_copy_limits(self, sample: Callable[[], Array], count: int) -> None:
        """Raise `TooLarge` if `count` numbers as long as the sample's would not fit."""
        return

    def is_long(self, matrix: Callable[[], Array]) -> bool:
        """Tell whether a matrix has so many digits in all that checking it would take minutes."""
        return False

    def from_step_values(self, weights: np.ndarray) -> Array:
        """Return an array of this type, given an object array of what a step has computed."""
        return weights

    def up_to_a_constant(self, cells: np.ndarray) -> Array:
        """Return cells as an array, shifted by a constant if differences would lose digits."""
        return self.array(cells)

    def adopt(self, values: Numeric, source: Numbers) -> Any:
        """Return another arithmetic's numbers in this one, which is the same or floats."""
        return values

    def counts(self) -> Multiplicities:
        """Return an empty spectrum, as users get it."""
        return {}

    def rate_after(self, rate: Scalar, gap: Scalar, n: int) -> Scalar:
        """Return the rate of n steps, given the rate and the gap of one."""
        return self.power(rate, gap, n)

    def gap_after(self, rate: Scalar, gap: Scalar, n: int) -> Scalar:
        """Return the gap of n steps, given the rate and the gap of one."""
        return self.power_difference(np.float64(1), np.float64(0), gap, n)

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return self.array(np.zeros(shape, dtype=np.int8))

    def ones(self, shape: int | tuple[int, ...]) -> Array:
        return self.array(np.ones(shape, dtype=np.int8))

    def nonzero(self, values: Array) -> Mask:
        return values != 0

    def maximum(self, a: Any, b: Any) -> Any:
        return np.maximum(a, b)

    def minimum(self, a: Any, b: Any) -> Any:
        return np.minimum(a, b)

    def absolute(self, values: Array) -> Array:
        return abs(values)

    def largest(self, values: Array) -> Scalar:
        """Return the largest entry of a vector, not all of whose entries are negative."""
        return np.maximum(values, 0 * values[:1]).max()

    def greatest(self, values: Array) -> Scalar:
        """Return the largest of positive numbers. Unlike `largest`, it may compare at the point."""
        return values.max()

    def min_with_one(self, ratio: Weight) -> Weight:
        """Return min(ratio, 1), for a ratio that is not known to exceed 1."""
        return ratio

    def order_unless_symbolic(self, values: Array) -> Positions:
        """Return `order` if that needs no comparison of symbols. Zeros come last in any case."""
        return self.order(values)

    def depth(self, values: Array) -> float:
        """Return the largest |log| of an entry that is not zero; 0 if nothing can underflow."""
        return 0.0

    def with_range(self, values: Array, wide: bool) -> Array:
        """Return floats as wide or as plain ones, and other numbers as they are."""
        return values

    def sqrt(self, values: Any) -> Any:
        return np.sqrt(values)

    def cumsum(self, values: Array) -> Array:
        return values.cumsum(axis=0)

    def tail_sums(self, values: Array) -> Array:
        """Return for each position the sum from there to the end."""
        return self.cumsum(values[::-1])[::-1]

    def compare(self, a: Weight, b: Weight) -> int:
        """Return the sign of a - b. Symbols may raise `Undecided`."""
        return int(a > b) - int(a < b)

    def require_positive(self, value: Scalar, strict: bool = True) -> bool:
        """Return whether a number is positive. For symbols, that may become a condition."""
        return bool(value > 0 if strict else value >= 0)

    def condition(self, questions: Iterable[Callable[[], object]]) -> Expr:
        """Return the sympy condition under which the answers to some questions hold."""
        import sympy

        return sympy.true

    def complements(self, values: Array, rises: Array, last: Scalar) -> tuple[Array, Array]:
        """Return one minus some rising probabilities, and the probabilities themselves.

        Floats avoid the subtraction, by summing the `rises` back from the `last` complement.
        """
        return 1 - values, values

    def require_decided(self, values: Same) -> Same:
        """Return the values, or raise `Undecided` if they hold a Min or Max of symbols."""
        return values

    def discrete(self, answer: Answer) -> Answer:
        """Return an answer that can jump where a formula vanishes, such as a period."""
        return answer

    def widened(self) -> Numbers:
        """Return the same type of number with no limit on its range."""
        return self

    def type_for(self, values: Array) -> Numbers:
        """Return the type that an array needs: for floats, the wide one if the array is wide."""
        return self

    def for_bisection(self) -> Numbers:
        """Return the type in which to search for a mixing time, where powers may be rounded."""
        return self

    def least_passing(self, passes: Callable[[int], bool], bits: int) -> int:
        """Bisect for the least n <= 2**bits that passes a test; in floats, to 54 leading bits."""
        # In floats only n itself is long. In fractions, each bit takes a long rounded power.
        require("digits", bits * (500 if self.exact else 0.31), "this mixing time")
        low, high = -1, 2**bits
        while high - low > (1 if self.exact else max(1, high >> 54)):
            middle = (low + high) // 2
            low, high = (low, middle) if passes(middle) else (middle, high)
        return high

    def at_most(self, value: Scalar, bound: Scalar) -> bool:
        """Decide value <= bound in the search for a mixing time, allowing for its rounding."""
        return bool(value <= bound)


def as_exact(numbers: Numbers) -> Exact:
    """Return numbers that are known to be exact, as the type that has their further methods."""
    from .exact import Exact

    assert isinstance(numbers, Exact)
    return numbers


def is_sympy(value: object) -> TypeGuard[Expr]:
    """Tell whether a value is a sympy expression, without importing sympy."""
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Expr)


def is_mpmath(value: object) -> TypeGuard[mpf]:
    """Tell whether a value is an mpmath float, of any context."""
    return hasattr(value, "man_exp")


def fraction(value: Any) -> Fraction:
    """Return a number exactly, reading a float as the decimal that it prints as."""
    return Fraction(str(value) if isinstance(value, float | np.floating) else value)
