"""Run collected tests in forks of this process, so that a trial pays for no import."""

import builtins
import gc
import os
import pickle
import signal
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from types import FunctionType

from .operators import install, mutated, probed

ROOT = Path(__file__).resolve().parents[1]
# The library imports these on first use, which every fork would repeat.
LATE_IMPORTS = [
    *("flint", "scipy.integrate", "scipy.optimize", "scipy.sparse.csgraph", "scipy.stats"),
    *("sympy.combinatorics", "sympy.physics.units", "sympy.tensor.tensor"),
]
PATIENCE = 20  # a test hangs if it takes this many seconds more than five times its usual time
BROKEN = 2  # the exit code of a fork in which this script, and no test, has failed

tests, functions, reached = {}, [], set()  # forks inherit these


def prepare(items, files):
    """Keep pytest's tests by name, and the functions in which errors can be planted."""
    tests.update({item.nodeid: item for item in items})
    for name in [*LATE_IMPORTS, *(file.removesuffix(".py").replace("/", ".") for file in files)]:
        import_module(name.removesuffix(".__init__"))
    paths = {str(ROOT / file) for file in files}
    gc.unfreeze()
    loaded = (f for f in gc.get_objects() if type(f) is FunctionType)
    functions.extend(f for f in loaded if f.__code__.co_filename in paths)
    gc.freeze()


def workers(jobs, probed_files=()):
    fork = get_context("fork")
    return ProcessPoolExecutor(jobs, fork, initializer=start_worker, initargs=[probed_files])


def start_worker(probed_files):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # pytest's progress
    builtins._reach = reached.add
    for file in probed_files:
        install(ROOT / file, probed(ROOT, file), functions)


def passes(name):
    item = tests[name]
    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
    return not item.session.testsfailed


def forked(action):
    """Call a function in a fork. Return its result, or None if the fork died, and the exit code."""
    with tempfile.TemporaryFile() as channel:
        if not (child := os.fork()):
            try:
                channel.write(pickle.dumps(action()))
                channel.flush()
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                os._exit(BROKEN)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if code == BROKEN:
            raise RuntimeError("the tests could not be run")
        channel.seek(0)
        return None if code else pickle.load(channel), code


def observe(name):
    """Run a test with no error planted. If it passes, return its time and the sites it reaches.

    It gets a fork of its own, or a result that an earlier test had cached would hide some sites.
    """

    def run():
        began, has_passed, places = time.perf_counter(), passes(name), {}
        for file, place in sorted(reached):
            places.setdefault(file, []).append(place)
        return has_passed and {"seconds": time.perf_counter() - began, "places": places}

    return forked(run)[0]


def tests_for(mutant, survey, budget):
    """Return the tests that reach a site with their times, the most promising first.

    Those are quick, lie in the folder of the site's name, and are not many cases of one test.
    """
    times = {
        name: seen["seconds"]
        for name, seen in survey.items()
        if mutant.place in seen["places"].get(mutant.file, ())
    }
    own_folder = f"tests/{Path(mutant.file).parts[1]}/"
    cases, cost = Counter(), {}
    for name in sorted(times, key=times.get):
        cases[function := name.partition("[")[0]] += 1
        distance = 1 if name.startswith(own_folder) else 3
        cost[name] = (times[name] + 0.01) * cases[function] * distance
    chosen = {}
    for name in sorted(cost, key=cost.get):
        if budget > 0:
            chosen[name] = times[name]
            budget -= times[name]
    return chosen


def trial(mutant, times):
    """Plant an error in a fork, run the tests there, and return "found", "hung" or "survived"."""

    def survives():
        install(ROOT / mutant.file, mutated(ROOT, mutant), functions)
        for name, seconds in times.items():
            signal.setitimer(signal.ITIMER_PROF, PATIENCE + 5 * seconds)  # which ends the fork
            if not passes(name):
                return False
        return True

    has_survived, code = forked(survives)
    return "survived" if has_survived else "hung" if code == -signal.SIGPROF else "found"
