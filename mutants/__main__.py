"""Plant each error in a copy of the project, and print whether `verify` and the tests find it."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .table import MUTANTS, OTHER

ROOT = Path(__file__).parents[1]
# The first failure ends a run, so the tests that are likeliest to fail go first.
FIRST = ["test_reference_values", "test_large_routes", "test_samplers", "test_analysis"]


def source_of(mutant, root=ROOT):
    (path,) = [
        path
        for folder in ("spectral_mtm", "paper_checks")
        for path in (root / folder).rglob(mutant.file)
    ]
    return path


def run(folder, *arguments):
    """Run a module of Python on a copy, and not on the package that is installed."""
    environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def by_verify(folder):
    """Return the claims that fail on the first chain that has any."""
    return run(folder, "mutants.panel").stdout.strip()


def by_tests(folder):
    """Return the first test that fails."""
    files = [path for path in folder.glob("tests/**/test_*.py") if path.stem != "test_mutants"]
    files.sort(key=lambda path: ([*FIRST, path.stem].index(path.stem), path.stem))
    done = run(folder, "pytest", "-xq", "--hypothesis-profile=unshrunk", *files)
    failed = re.search(r"^FAILED \S*?(test_\w+\.py::\w+)", done.stdout, re.M)
    if done.returncode and not failed:
        raise RuntimeError(f"the tests did not run:\n{done.stdout}{done.stderr}")
    return failed and failed[1]


def trial(clean, mutant):
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(clean, Path(scratch, "project"))
        path = source_of(mutant, folder)
        path.write_text(path.read_text("utf-8").replace(mutant.old, mutant.new), "utf-8")
        return by_verify(folder), by_tests(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help="plant only these errors")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    numbers, found = options.numbers or range(len(MUTANTS)), []
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        clean = Path(scratch, "project")
        shutil.copytree(ROOT, clean, ignore=shutil.ignore_patterns(".*", "output"))
        if failure := by_verify(clean) or by_tests(clean):
            sys.exit(f"With no error planted, there is already a failure: {failure}")
        results = pool.map(lambda number: trial(clean, MUTANTS[number]), numbers)
        for number, (claim, test) in zip(numbers, results, strict=True):
            kind, file, old, new = MUTANTS[number]
            print(f"{number} {kind}, {file}: {old!r} -> {new!r}")
            print(f"    verify: {claim or 'missed'}\n    tests:  {test or 'MISSED'}", flush=True)
            found.append((kind, bool(claim), bool(test)))
    print("\n| error in | planted | found by `verify` | found by the tests |")
    for kind in dict.fromkeys(row[0] for row in found):
        _, claims, tests = zip(*(row for row in found if row[0] == kind), strict=True)
        print(f"| {kind} | {len(claims)} | {sum(claims)} | {sum(tests)} |")
    in_samplers = [claim for kind, claim, _ in found if kind != OTHER]
    return not all(test for *_, test in found) or sum(in_samplers) < 0.9 * len(in_samplers)


if __name__ == "__main__":
    sys.exit(main())
