"""The primitive discrete draws, from which the stand-ins build all others."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import TYPE_CHECKING, NoReturn, TypeVar

from ...arithmetic.base import Weight
from ...errors import Error, InputError, NotApplicable
from ...size_limits import require
from .. import laws
from ..number_reader import NeedsNumbers, NumberReader
from ..source_lines import traceback_of
from ..walk import Options, Walk
from .arguments import validate_arguments

if TYPE_CHECKING:
    from .uniform import Uniform
    from .variate import Variate

_NEGLIGIBLE = -690  # the logarithm of about 1e-300; rarer outcomes are left out
_SUM_TOLERANCE = 1e-12  # probabilities that sum to 1 within this are taken as they are
_REFUSED = object()  # the request of a draw whose arguments the real generator rejects
CONTINUOUS = object()  # the first entry of every request that concerns a uniform variate
_Drawn = TypeVar("_Drawn")


class PrimitiveDraws:
    """Makes each draw a choice point of a walk. Weights are checked only when the choice is new.

    The whole part of a continuous value with very many of them is left unknown, in the hope that it
    does not matter, unless `forks_always` is set.
    """

    tracked_attributes = ()  # see `reachability`

    def __init__(self, walk: Walk, reader: NumberReader, forks_always: bool) -> None:
        self.walk, self.reader, self.numbers = walk, reader, walk.numbers
        self.forks_always, self.has_put_off_a_fork = forks_always, False
        # The continuous values of the current run, and the results of comparing them.
        self.variates: list[Variate] = []
        self.races: list[tuple[Uniform, Uniform]] = []  # (smaller, larger)
        self.spacings: list[tuple[list[Variate], list[Variate]]] = []  # terms, and their quotients
        self.has_opaque = False
        self.concrete_floats: Iterator[float] | None = None  # if set, these replace the stand-ins

    def begin(self) -> None:
        """Start a run."""
        self.variates, self.races, self.spacings, self.has_opaque = [], [], [], False

    def checked(
        self,
        draw: Callable[..., _Drawn],
        real: Callable[..., object],
        arguments: tuple[object, ...],
        options: dict[str, object],
    ) -> _Drawn:
        """Make a draw, after validating its arguments on `real` if the choice is new."""
        walk = self.walk
        if (next_request := walk.next_request) is None or next_request is _REFUSED:
            try:
                validate_arguments(real, arguments, options)
            except Exception:
                # The step may catch this and draw on, so a replay must know to raise it again.
                walk.take(_REFUSED, lambda: ([None], walk.one), draws=0)
                raise
        try:
            return draw(*arguments, **options)
        except Exception as problem:
            walk.abort(problem)

    def refuse(self, reason: str) -> NoReturn:
        """Abort the run with an error that is raised even if the step catches it."""
        self.walk.abort(InputError(reason))

    def refuse_draw(self, what: str) -> NoReturn:
        self.walk.abort(not_enumerable(what))

    @contextmanager
    def recording_errors(self) -> Iterator[None]:
        """Raise our errors even if the step catches them."""
        try:
            yield
        except (Error, NeedsNumbers) as problem:
            self.walk.abort(problem)

    def record_raw_use(self, what: str) -> None:
        """Record a refusal without raising it, as compiled callers may not survive that."""
        problem = not_enumerable(what)
        if "numba" in sys.modules:
            problem.args = (f"{problem} For numba, set NUMBA_DISABLE_JIT=1.",)
        self.walk.record(problem.with_traceback(traceback_of(sys._getframe())))

    def below(self, n: int) -> int:
        return self.walk.take(n, laws.uniform, self.numbers, n)

    def distinct(self, n: int, k: int) -> list[int]:
        """Return k distinct integers below n in a random order, by a Fisher-Yates shuffle."""
        moved: dict[int, int] = {}
        chosen = []
        for top in range(n - 1, n - 1 - k, -1):
            place = self.below(top + 1) if top else 0
            chosen.append(moved.get(place, place))
            moved[place] = moved.get(top, top)
        return chosen

    def pick(self, weights: Sequence[object]) -> int:
        """Return an index in proportion to its weight. The walk keeps `weights` without copying."""
        return self.walk.take(weights, self.weighted_options, weights)

    def weighted_options(self, weights: Sequence[object]) -> Options[int]:
        return laws.weighted(self._weights(weights))

    def _weights(self, given: Sequence[object]) -> list[Weight]:
        weights = [self.reader.weight(weight, "a random choice") for weight in given]
        if not any(weights):
            raise InputError("the step makes a random choice in which no weight is positive.")
        return weights

    def binomial(self, n: int, p: object) -> int:
        def options() -> Options[int]:
            success = self.reader.weight(p, "a binomial draw")
            return laws.binomial(self.numbers, n, success, 1 - success)

        return self.walk.take(("binomial", n, p), options)

    def multinomial(self, n: int, shares: list[object]) -> list[int]:
        """Return counts. As in numpy, the last share is what the others leave."""

        def options() -> Options[tuple[int, ...]]:
            weights = [self.reader.weight(share, "a multinomial draw") for share in shares]
            rest = 1 - sum(weights[:-1])
            if self.numbers.exact or abs(float(rest - weights[-1])) > _SUM_TOLERANCE:
                weights[-1] = rest if self.numbers.compare(rest, 0) > 0 else 0
            return laws.multisets(self.numbers, weights, n)

        trials = self.walk.take(("multinomial", n, shares), options)
        return [trials.count(index) for index in range(len(shares))]

    def hypergeometric(self, good: int, bad: int, n: int) -> int:
        return self.pick([math.comb(good, k) * math.comb(bad, n - k) for k in range(n + 1)])

    def geometric(self, p: float) -> int:
        if p == 1:
            return 1
        return 1 + self._unbounded(("geometric", p), 0, lambda k: k * math.log1p(-p))

    def poisson(self, mean: float) -> int:
        if not mean:
            return 0
        return self._unbounded(
            ("Poisson", mean), mean, lambda k: k * math.log(mean) - mean - math.lgamma(k + 1)
        )

    def negative_binomial(self, n: float, p: float) -> int:
        if p == 1:
            return 0

        def log(k: int) -> float:
            ways = math.lgamma(k + n) - math.lgamma(k + 1) - math.lgamma(n)
            return ways + n * math.log(p) + k * math.log1p(-p)

        return self._unbounded(("negative binomial", n, p), n / p, log)

    def _unbounded(self, law: tuple[object, ...], mode: float, log: Callable[[int], float]) -> int:
        """Draw a count, leaving out the values that are too rare for a float."""

        def options() -> Options[int]:
            if self.numbers.exact:
                raise NotApplicable(
                    f"a {law[0]} draw has infinitely many outcomes, and no exact sum. Use floats."
                )
            top = next(2**n for n in count() if 2**n > mode and log(2**n) < _NEGLIGIBLE)
            require("paths", top, f"enumerating a {law[0]} draw")
            logs = map(log, range(top))
            return laws.weighted([math.exp(x) if x > _NEGLIGIBLE else 0.0 for x in logs])

        return self.walk.take(law, options)


def not_enumerable(what: str) -> InputError:
    return InputError(
        f"the step uses {what}, which cannot be enumerated. Use draws such as integers, choice "
        "and random."
    )
