import os
import sys
from pathlib import Path

import pytest
import shapes

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests spend their time compiling, which this more than halves. Set XLA_FLAGS, even empty, for the usual code.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a test may import SciPy before dsgejax can set it
shapes.install()


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("DSGEJAX_REFERENCE_DIR")
    if not folder:
        pytest.skip("DSGEJAX_REFERENCE_DIR does not name the folder of reference values and data")
    return Path(folder)


def pytest_addoption(parser):
    parser.addoption("--everything", action="store_true", help="run the long checks in full, and not a sample of each")


@pytest.fixture(scope="session")
def everything(request):
    return request.config.getoption("--everything")


@pytest.fixture
def short_chains(monkeypatch, everything):
    from dsgejax.inference import _settings

    if not everything:
        monkeypatch.setitem(_settings._DEFAULTS, "nuts", (30, 40, 40, 0.8))


@pytest.fixture(scope="session")
def us_data(reference_dir):
    """The reference case of Smets and Wouters, to be used with a presample of four."""
    import dsgejax as dj

    return dj.read_data(reference_dir / "data" / "us_smets_wouters_2007.csv").loc["1965Q1":]


@pytest.fixture
def browser():
    """Chromium with no network."""
    import outside

    with outside.Browser() as opened:
        yield opened


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
