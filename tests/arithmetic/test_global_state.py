"""Results do not depend on the global state of other libraries, and leave it as it was."""

import io
import pickle
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import mpmath
import pytest
import sympy
from flint import ctx

import spectral_mtm as sm
from spectral_mtm import progress
from spectral_mtm.spectra.roots import algebraic_roots


@pytest.mark.parametrize("digits", [4, 60])
def test_the_precision_of_mpmath_changes_nothing(digits):
    def build():
        return sm.mtm_is(sm.Log([0, -0.3, -1000.0]), k=2)

    with mpmath.workdps(digits):
        chain = build()
        assert sm.verify(chain)
        assert mpmath.mp.dps == digits
        matrix = chain.enumerated().matrix()
    assert (matrix == build().enumerated().matrix()).all()
    assert pickle.loads(pickle.dumps(chain)).rate() == chain.rate()


def test_roots_keep_their_places_while_another_thread_sets_the_precision_of_flint():
    done, before, interval = threading.Event(), ctx.prec, sys.getswitchinterval()

    def meddle():
        while not done.is_set():
            ctx.prec = 10

    sys.setswitchinterval(1e-6)
    thread = threading.Thread(target=meddle)
    thread.start()
    try:
        roots = [algebraic_roots([1, 0, -2], 200)[0].real for _ in range(300)]
    finally:
        done.set()
        thread.join()
        sys.setswitchinterval(interval)
        ctx.prec = before
    assert all(abs(root**2 - 2) * 2**198 < 1 for root in roots)


def test_exact_rates_in_threads_leave_the_precision_of_flint():
    def rate(n):
        return sm.from_matrix([[1, n, 0], [0, 1, 2], [3, 1, 1]], normalize=True, exact=True).rate()

    before = ctx.prec
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(rate, range(1, 30)))
    assert ctx.prec == before
    assert list(map(sympy.N, found)) == [sympy.N(rate(n)) for n in range(1, 30)]


def enumerated_rate(target):
    return sm.mtm_is(target, k=2).enumerated().rate()


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_limits_reach_the_workers_of_a_search(pool):
    with pool(1) as executor:
        executor.submit(int).result()  # so that the worker exists before the limit does
        with sm.limits(paths=5), pytest.raises(sm.TooLarge):
            sm.refute(enumerated_rate, target=3, budget=5, executor=executor)


def test_a_margin_that_a_process_cannot_receive():
    with ProcessPoolExecutor(1) as executor, pytest.raises(sm.InputError, match="top level"):
        sm.refute(lambda target: 1, target=3, executor=executor)


@pytest.mark.parametrize("seconds", [1e7, 1e12, 10**400])
def test_a_long_limit_on_a_step_leaves_no_signal_handler(seconds):
    with sm.limits(step_seconds=seconds):
        assert sm.from_step(lambda x, draw: draw.choice([1, 1]), range(2)).rate() == 0
    assert signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL


def test_the_progress_bar_leaves_a_piped_output_alone(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(sys, "stdout", piped := io.StringIO())
    monkeypatch.setattr(progress, "_DELAY", 0)
    with progress.Progress("working") as bar:
        bar.timer.join()
        print("a result")
    assert piped.getvalue() == "a result\n"
