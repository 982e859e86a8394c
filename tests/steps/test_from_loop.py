"""One turn of a whole run, as a function or a script, against the matrix of Metropolis."""

import functools
import linecache
import math  # noqa: F401  (the loops use these names)
import random  # noqa: F401
import sys
import textwrap
import time  # noqa: F401
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spectral_mtm as sm

W = [6, 3, 1]
METROPOLIS = np.array([[14, 3, 1], [6, 10, 2], [6, 6, 6]]) / 18
MOVE = "y = int(rng.integers(3))\nif rng.random() * W[x] < W[y]:\n    x = y"
BEFORE = "rng, x, n, trace, accepted = np.random.default_rng(1), 0, 10**5, [], 0"


def move(x, rng):
    y = int(rng.integers(3))
    return y if rng.random() * W[x] < W[y] else x


def move_in_place(cell, rng):
    before, cell[0] = cell[0], move(cell[0], rng)
    return before != cell[0]


def observe(x, t=0):
    return np.sum(x) + t


def indented(text):
    return textwrap.indent(text, "    ")


def looped(body, head="for t in range(n):", before=""):
    return f"{before}\n{head}\n{indented(body.replace('MOVE', MOVE))}"


@pytest.fixture(params=["function", "script"])
def code(request, tmp_path):
    """Makes a function or a script from statements, with code after them that must not run."""

    def make(text):
        head = "import math, random, time\nimport numpy as np\n"
        head += "from test_from_loop import W, move, move_in_place, observe\n"
        text = f"{BEFORE}\n{text}\nraise SystemExit('the code after the loop ran')\n"
        path = tmp_path / "sampler.py"
        if request.param == "script":
            path.write_text(head + text)
            return path
        path.write_text(source := f"{head}def run():\n{indented(text)}")
        linecache.checkcache()
        exec(compile(source, path, "exec"), space := {"__name__": "sampler"})
        return space["run"]

    return make


SAME_CHAIN = {
    "trace": looped("MOVE\n    accepted += 1\ntrace.append(x)"),
    "while": looped("MOVE\nt += 1", "while t < n:", "t = 0"),
    "while true": looped("MOVE\ntrace += [x]\nif len(trace) > n:\n    break", "while True:"),
    "clock": looped("if time.time() > end:\n    break\nMOVE", "while True:", "end = time.time()"),
    "continue": looped(
        "y = int(rng.integers(3))\nif rng.random() * W[x] >= W[y]:\n    continue\nx = y"
    ),
    "burn-in": looped("MOVE\nif t < 100:\n    continue\nif t % 5 == 0:\n    trace.append(x)"),
    "array": looped("MOVE\nout[t] = x\ncounts[x] += 1", before="out = np.empty(n); counts = [0]*3"),
    "both at once": looped("x = out[t] = move(x, rng)", before="out = np.empty(n)"),
    "pair": looped("y = move(x, rng)\nx, accepted = y, accepted + (x != y)"),
    "best": looped("MOVE\nif W[x] > top:\n    best, top = x, W[x]", before="top = 0"),
    "output": looped("MOVE\nprint(t, x)\ntime.sleep(1)"),
    "counter reused": looped(
        "t = int(rng.integers(3))\nx = t if rng.random() * W[x] < W[t] else x"
    ),
    "assigned in a search": looped(
        "u = 3 * rng.random()\nfor k in range(3):\n    if u < k + 1:\n        y = k\n"
        "        break\nx = y if rng.random() * W[x] < W[y] else x"
    ),
    "globals": looped(
        "y = random.randrange(3)\nx = y if np.random.rand() * W[x] < W[y] else x", "for _ in W * n:"
    ),
    "closure": looped(
        "y = int(rng.integers(3))\nx = y if accepts() else x",
        before="def accepts():\n    return rng.random() * W[x] < W[y]",
    ),
    "enclosed": "try:\n    with np.errstate():"
    + indented(indented(looped("MOVE")))
    + "\nexcept BaseException:\n    1 / 0\nfinally:\n    1 / 0",
    "after another loop": looped("MOVE", before="for k in range(3):\n    accepted += observe(x)"),
}


@pytest.mark.parametrize("name", SAME_CHAIN)
def test_bookkeeping_is_left_out(code, name, capsys):
    chain = sm.from_loop(code(SAME_CHAIN[name]), "x")
    assert_allclose(chain.matrix(), METROPOLIS)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("state", "text"),
    [
        ("x[-1]", looped("x.append(move(x[-1], rng))", before="x = [0]")),
        ("x[t]", looped("x.append(move(x[t], rng))", before="x = [0]")),
        (
            "x[t - 1]",
            looped("x[t] = move(int(x[t - 1]), rng)", "for t in range(1, n):", "x = np.zeros(n)"),
        ),
        (
            "x[t]",
            looped("t += 1\nx[t] = move(x[t - 1], rng)", "while t < n:", "x, t = [0] * n, 0"),
        ),
    ],
)
def test_a_state_that_is_kept_in_its_trace(code, state, text):
    assert_allclose(sm.from_loop(code(text), state).matrix(), METROPOLIS)


@pytest.mark.parametrize(
    "text",
    [
        looped("accepted += move_in_place(x, rng)\ntrace.append(x.copy())", before="x = [0]"),
        looped("move_in_place(alias, rng)", before="x = np.zeros(1, int); alias = x[:]"),
        looped(
            "alias[0] += move(x[0], rng) - x[0]\nx[0] += 0",
            before="x = np.zeros(1, int); alias = x[:]",
        ),
        looped("y = x.copy()\nmove_in_place(y, rng)\nx = y", before="x = [0]"),
    ],
)
def test_a_state_that_is_changed_in_place(code, text):
    made = code(text)
    line = next(i for i, text in enumerate(source_of(made), 1) if "for t" in text)
    chain = sm.from_loop(made, "x", [(0,), (1,), (2,)], line=line)
    assert_allclose(chain.matrix(), METROPOLIS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            looped(
                "if rng.random() < 0.5:\n    x[t + 1] = x[t]",
                "for t in range(n - 1):",
                "x = rng.integers(3, size=n)",
            ),
            "drawn beforehand",
        ),
        (
            looped(
                "if rng.random() < 0.5:\n    continue\nx[t + 1] = 1 - x[t]\nt += 1",
                "while t < n:",
                "x, t = [0] * n, 0",
            ),
            "grow by one",
        ),
        (
            looped("x[t + 1] = 1 - x[t]", "for t in reversed(range(9)):", "x = [0] * n"),
            "grow by one",
        ),
    ],
)
def test_a_trace_whose_next_entry_is_not_the_next_state_is_refused(code, text, message):
    with pytest.raises(sm.InputError, match=message):
        sm.from_loop(code(text), "x[t]")


def source_of(code):
    return linecache.getlines(str(code.__code__.co_filename if callable(code) else code))


CACHED = looped(
    "y = int(rng.integers(3))\nif rng.random() * w < W[y]:\n    x, w = y, W[y]", before="w = W[x]"
)


def test_a_state_in_several_variables(code):
    chain = sm.from_loop(code(CACHED), ("x", "w"), target=lambda state: state[1], exact=True)
    assert chain.states == ((0, 6), (1, 3), (2, 1))
    assert chain.stationary() == [Fraction(w, 10) for w in W]


COUNTER = "the loop's counter `t`"
REFUSED = {
    "cached": (CACHED, "`w`, which is carried.*Add it to `state`"),
    "cooling": (looped("x = int(rng.random() < 1 / (t + 1))"), COUNTER),
    "cooling by a factor": (looped("p *= 0.99\nx = rng.random() < p", before="p = 1"), "`p`"),
    "late": (looped("MOVE\nif t > 10**4:\n    x = 0"), COUNTER),
    "skipped": (looped("if t % 7 == 6:\n    continue\nMOVE"), COUNTER),
    "inner loop": (looped("for k in range(9):\n    if k > t:\n        break\n    x = k"), COUNTER),
    "drawn beforehand": (looped("x = int(u[t] < 0.5)", before="u = rng.random(n)"), "beforehand"),
    "in a helper": (
        looped("x = int(rng.random() < p())", before="def p():\n    return 1 / (t + 1)"),
        COUNTER,
    ),
    "sometimes stale": (
        looped("if rng.random() < 0.5:\n    y = int(rng.integers(3))\nx = y", before="y = 0"),
        "`y`, which is carried",
    ),
    "history": (looped("x = move(trace[-1], rng)\ntrace.append(x)"), r"state='trace\[-1\]'"),
    "late call": (
        looped("x[0] = move(x[0], rng)\nif t == 5000:\n    move_in_place(x, rng)", before="x=[0]"),
        COUNTER,
    ),
    "call that is seen": (
        looped(
            "x[0] = move(x[0], rng)\nif t % 2:\n    other(x)",
            before="x = [0]\nother = lambda x: move_in_place(x, rng)",
        ),
        COUNTER,
    ),
    "part of the state": (
        looped("row = x[0]\nx[0][0] = 1\nrow[t % 2] = 0", before="x = [[0, 0]]"),
        COUNTER,
    ),
    "alias of a setting": (
        looped(
            "setting[0] = 1 / (t + 1)\nx = int(rng.random() < box['p'][0])",
            before="setting = [1]; box = {'p': setting}",
        ),
        "`setting`.*another name",
    ),
    "view of a table": (
        looped(
            "x = int(rng.random() < table[0, x])\nflat[x] += 1e-9",
            before="table = np.full((1, 2), 0.5); flat = table.ravel()",
        ),
        "`flat`.*another name",
    ),
    "alias changed by +=": (
        looped("x = int(rng.random() < p[x])\nh += 1e-9", before="h = p = np.full(2, 0.5)"),
        "`h`.*another name",
    ),
    "alias within the turn": (
        looped("x = int(rng.random() < p[x])\nh = p\nh += 1e-9 * t", before="p = np.full(2, 0.5)"),
        COUNTER,
    ),
    "bookkeeping that raises": (
        looped(
            "MOVE\ntry:\n    seen[x] += 1\nexcept KeyError:\n    seen[x] = x = 0",
            before="seen = {}",
        ),
        "`seen`",
    ),
    "seed": (looped("random.seed(t % 2)\nx = random.randrange(2)"), COUNTER),
    "iterator": (looped("pass", "for x in W:"), "makes no move"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_turn_that_is_no_markov_step_is_refused(code, name):
    text, message = REFUSED[name]
    with pytest.raises(sm.InputError, match=message):
        sm.from_loop(code(text), "x")


def test_bookkeeping_that_calls_other_code_is_named_in_the_report(code):
    text = looped("MOVE\nif t % 10 == 0:\n    trace.append(observe(x))")
    report = sm.verify(sm.from_loop(code(text), "x", target=W))
    assert report and "trace.append(observe(x))" in report["memoryless"].detail
    with pytest.warns(sm.InputWarning, match="did not run"):
        sm.from_loop(code(text.replace("% 10 == 0", "== n - 1")), "x")


class Sampler:
    def __init__(self):
        self.rng, self.x, self.accepted, self.trace = np.random.default_rng(), 0, 0, []
        self.__weight, self.beta = W[0], 1

    def step(self):
        self.x = move(self.x, self.rng) if self.beta else 0

    def record(self, t):
        self.trace.append((t, self.x))

    def run(self, n=100):
        for t in range(n):
            self.step()
            self.accepted += 1
            self.record(t)
            yield self.x

    def cached(self):
        while True:
            y = int(self.rng.integers(3))
            if self.rng.random() * self.__weight < W[y]:
                self.x, self.__weight = y, W[y]

    def cools(self):
        for t in range(100):
            self.beta = t
            self.step()


def test_a_method_whose_state_is_an_attribute():
    sampler = Sampler()
    assert_allclose(sm.from_loop(sampler.run, "self.x").matrix(), METROPOLIS)
    assert (sampler.x, sampler.accepted, sampler.trace) == (0, 0, [])
    assert sm.from_loop(sampler.cached, "self.x, self.__weight").size == 3
    with pytest.raises(sm.InputError, match="`self.beta`.*carried"):
        sm.from_loop(sampler.cools, "self.x")


def whole_run(weights, n):
    rng, x, trace = np.random.default_rng(), 0, []
    for _ in range(n):
        y = rng.integers(len(weights))
        if rng.random() * weights[x] < weights[y]:
            x = y
        trace.append(x)
    return trace


def test_the_report_is_complete_and_explains_by_the_users_own_lines():
    chain = sm.from_loop(functools.partial(whole_run, W), "x", range(3), kwargs={"n": 9}, target=W)
    assert sm.verify(chain, strict=True)
    (path,) = chain.explain(0, 2)
    first = whole_run.__code__.co_firstlineno
    assert [(c.file, c.line - first) for c in path.choices] == [(__file__, 3), (__file__, 4)]


def test_a_sweep_within_a_turn_and_the_line_of_an_inner_loop(code):
    made = code(looped(looped("MOVE", "for k in range(12):")))
    with sm.limits(paths=3000):
        assert_allclose(sm.from_loop(made, "x").matrix(), np.linalg.matrix_power(METROPOLIS, 12))
    line = next(i for i, text in enumerate(source_of(made), 1) if "for k" in text)
    assert_allclose(sm.from_loop(made, "x", line=line).matrix(), METROPOLIS)


def test_a_script_gets_its_command_line_and_may_loop_in_a_function(tmp_path):
    (script := tmp_path / "walk.py").write_text(
        "import random, sys\ndef main(size):\n    x = 0\n    while True:\n"
        "        x = (x + random.choice([-1, 1])) % size\n"
        "if __name__ == '__main__':\n    main(int(sys.argv[1]))\n"
    )
    before = sys.argv[:], sys.path[:]
    assert sm.from_loop(script, "x", args=[5]).rate() == pytest.approx(np.cos(np.pi / 5))
    assert (sys.argv, sys.path) == before


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((whole_run, "z"), {"args": (W, 9)}, "no loop that is seen to change `z`"),
        ((whole_run, "x + 1"), {}, "must name one or more variables"),
        ((whole_run, "x"), {}, "cannot be called with.*weights"),
        ((whole_run, "x"), {"args": 3}, "args must be a tuple"),
        ((whole_run, "x"), {"args": (W, 9), "line": 1}, "Those that do: \\d+"),
        ((whole_run, "x, y"), {"args": (W, 9)}, "`y` has no value before the loop"),
        ((whole_run, "x, y", [0]), {"args": (W, 9)}, r"must be a tuple \(x, y\)"),
        ((whole_run, "trace[0]"), {"args": (W, 9)}, "no entry of a trace"),
        ((eval("lambda: 0"), "x"), {}, "source of <lambda> cannot be found"),
        ((len, "x"), {}, "a Python function or the path"),
        (("missing.py", "x"), {}, "cannot be read"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.from_loop(*arguments, **options)


def test_a_file_that_was_edited_after_it_was_loaded_is_not_trusted(tmp_path):
    source = "def run():\n    x = 0\n    while True:\n        x = (x + 1) % 3\n"
    exec(compile(source, path := tmp_path / "edited.py", "exec"), space := {})
    path.write_text(source.replace("3", "4"))
    with pytest.raises(sm.InputError, match="has changed since it was loaded"):
        sm.from_loop(space["run"], "x")
