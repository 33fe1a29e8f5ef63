import warnings

import pytest

import dsgejax as dj


@pytest.fixture
def load(tmp_path):
    """Load a text as `mine.mod`. Warnings stay readable in the model's notes."""

    def load(text, **options):
        path = tmp_path / "mine.mod"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dj.DsgeWarning)
            return dj.load(path, **options)

    return load
