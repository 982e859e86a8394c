import gc
from fractions import Fraction

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from matplotlib import pyplot

import spectral_mtm as sm

matplotlib.use("Agg")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=600)
settings.register_profile("unshrunk", settings.get_profile("quick"), phases=list(Phase)[:3])
settings.load_profile("quick")


def pytest_collection_finish():
    gc.freeze()  # each check of a step searches all live objects for generators


@pytest.fixture(autouse=True)
def _surroundings(doctest_namespace, monkeypatch, request):
    doctest_namespace.update(sm=sm, np=np, Fraction=Fraction)
    monkeypatch.chdir(request.config.rootpath)
    yield
    pyplot.close("all")


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
