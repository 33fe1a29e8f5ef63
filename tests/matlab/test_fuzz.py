"""Seeded samples of what benchmarks/fuzz_matlab.py does at length."""

import random
import shutil

import pytest
from matlab.fuzzing import crashes, well_formed
from matlab.octave import agree, here, in_octave

from dsgejax.matlab import _session


def test_damaged_code_fails_cleanly(monkeypatch):
    monkeypatch.setattr(_session, "MAX_STEPS", 20_000)
    assert crashes(seed=0, count=1_500) == []


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_random_expressions_agree_with_octave():
    chance = random.Random(0)
    snippets = [well_formed(chance) for _ in range(400)]
    results = in_octave(snippets)
    assert sum(result != "error" for result in results) > 200
    assert [code for code, result in zip(snippets, results, strict=True) if not agree(here(code), result)] == []
