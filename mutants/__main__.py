"""Swap operators one at a time, and list the swaps that no test notices."""

import argparse
import json
import os
import random
import resource
import sys
import tempfile
import time
from pathlib import Path

import pytest

from . import trials
from .operators import mutants_of
from .trials import ROOT

FOLDERS = [
    *("spectra", "linalg", "formulas", "model", "closed_forms"),
    *("operators", "samplers", "verification"),
]
FILES = sorted(
    str(path.relative_to(ROOT))
    for name in FOLDERS
    for path in ROOT.glob(f"spectral_mtm/{name}/**/*.py")
)
# These tests are slow, and are not about the code in which errors are planted.
LEFT_OUT = [
    *("cli", "continuous", "plots", "test_examples.py", "test_paper_checks.py"),
    *(f"steps/test_{name}.py" for name in ("draws", "escapes", "generated_programs", "unseen")),
    *(f"steps/test_{name}.py" for name in ("sweeps", "workers")),
]
TESTS = ["tests", "spectral_mtm", *(f"--ignore=tests/{name}" for name in LEFT_OUT)]
MEMORY = 8e9  # bytes for one run of the tests


def survey(path, jobs):
    """Return the time of each test and the sites that it reaches. A file may hold some already."""
    known = json.loads(path.read_text()) if path and path.exists() else {}
    new = [name for name in trials.tests if name not in known]
    with trials.workers(jobs, FILES) as pool:
        for name, seen in zip(new, pool.map(trials.observe, new), strict=True):
            if seen:
                known[name] = seen
            else:
                print(f"{name} fails with no error planted, and is left out.", flush=True)
    if path:
        path.write_text(json.dumps(known))
    return {name: known[name] for name in trials.tests if name in known}


def measure(options):
    began = time.monotonic()
    every = [mutant for file in options.files or FILES for mutant in mutants_of(ROOT, file)]
    count = len(every) if options.files else options.count
    sample = sorted(random.Random(options.seed).sample(every, count))
    seen = survey(options.survey, options.jobs)
    chosen = [trials.tests_for(mutant, seen, options.seconds) for mutant in sample]
    found = 0
    with trials.workers(options.jobs) as pool:
        outcomes = pool.map(trials.trial, sample, chosen)
        for mutant, tests, outcome in zip(sample, chosen, outcomes, strict=True):
            found += outcome != "survived"
            if outcome != "found":
                fate = "made a test hang" if outcome == "hung" else f"survived {len(tests)} test(s)"
                print(f"{mutant.file}:{mutant.line} {fate}: {mutant.change}", flush=True)
    minutes = (time.monotonic() - began) / 60
    print(f"The tests found {found} of {len(sample)} errors among {len(every)} possible ones.")
    print(f"That took {minutes:.0f} minutes. Read each survivor: does it change a result?")


def with_tests(action):
    """Have pytest collect the tests, and call the action in place of running them."""

    class Plugin:
        def pytest_runtestloop(self, session):
            if not session.testsfailed:  # else pytest reports what it could not collect
                trials.prepare(session.items, FILES)
                action()
                return True
            return None

    os.chdir(ROOT)
    resource.setrlimit(resource.RLIMIT_DATA, (int(MEMORY), resource.RLIM_INFINITY))
    quiet = ["-qq", "--tb=line", "--capture=sys", "-p", "no:cacheprovider"]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(OMP_NUM_THREADS="1", PYTEST_DEBUG_TEMPROOT=scratch)
        return pytest.main([*TESTS, *quiet, "--hypothesis-profile=unshrunk"], [Plugin()])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="try every site of these, and not a sample")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100, help="errors to plant")
    parser.add_argument("--seconds", type=float, default=30, help="of tests for each error")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument(
        "--survey",
        type=Path,
        help="a file that keeps which tests reach which site; delete it when the library changes",
    )
    options = parser.parse_args()
    if unknown := set(options.files) - set(FILES):
        parser.error(f"{min(unknown)} is not a file such as {FILES[-1]}")
    sys.exit(with_tests(lambda: measure(options)))


if __name__ == "__main__":
    main()
