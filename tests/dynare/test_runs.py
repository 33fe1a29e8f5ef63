"""Whole runs of the files in runs/, against Dynare 5.3's `oo_`."""

import json
import warnings

import numpy as np
import pytest
from dynare.recorded import RESULTS, RUNS, fields, header

import dsgejax as dj


@pytest.mark.parametrize("name", sorted(path.stem for path in RUNS.glob("*.mod")))
def test_the_results_are_those_of_dynare(name, tmp_path, monkeypatch):
    monkeypatch.setattr("dsgejax.report.run_page", lambda results: "")  # drawing takes longer than the rest
    with warnings.catch_warnings(action="ignore", category=dj.DsgeWarning):
        dj.run(RUNS / f"{name}.mod", out=tmp_path, quiet=True)
    ours, theirs = fields(tmp_path / f"{name}_results.mat", name), json.loads(RESULTS.read_text())[name]
    tolerance = header(name)[1]
    for path, (shape, values) in theirs.items():
        assert ours[path][0] == shape, path
        np.testing.assert_allclose(ours[path][1], values, rtol=tolerance, atol=tolerance / 10, err_msg=path)
