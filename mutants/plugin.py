"""For pytest: note how long each test takes, or run only some tests in a given order."""

import json
import os
from collections import Counter
from pathlib import Path

seconds = Counter()


def pytest_runtest_logreport(report):
    seconds[report.nodeid] += report.duration


def pytest_sessionfinish():
    if "MUTANTS_TIMES" in os.environ and "PYTEST_XDIST_WORKER" not in os.environ:
        Path(os.environ["MUTANTS_TIMES"]).write_text(json.dumps(seconds))


def pytest_collection_modifyitems(items):
    if "MUTANTS_TESTS" in os.environ:
        by_name = {item.nodeid: item for item in items}
        names = json.loads(Path(os.environ["MUTANTS_TESTS"]).read_text())
        items[:] = [by_name[name] for name in names if name in by_name]
