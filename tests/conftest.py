import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("DSGEJAX_REFERENCE_DIR")
    if not folder:
        pytest.skip("DSGEJAX_REFERENCE_DIR does not name the folder of reference values and data")
    return Path(folder)
