"""`help()` explains every public argument and result, and its examples run."""

import doctest
import importlib
import inspect
import re

import jax
import numpy as np
import pytest

import dsgejax as dj
from dsgejax.storage import bundled_names

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
MAIN = "Model load solve read_data log_likelihood estimate find_mode load_fit irf moments simulate forecast smooth"
MAIN += " optimal_policy optimize_rule fit_var match_responses sensitivity estimate_batch"


def public_objects():
    for name in dj.__all__:
        item = getattr(dj, name)
        if inspect.ismodule(item):
            yield from ((f"{name}.{key}", value) for key, value in offered_by(item))
        else:
            yield name, item
    for name in bundled_names():
        yield f"models.{name}.build", importlib.import_module(f"dsgejax.models.{name}").build


def offered_by(module):
    own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
    return [(key, getattr(module, key)) for key in getattr(module, "__all__", own) if not key.startswith("_")]


def with_members(objects):
    for name, item in objects:
        yield name, item
        for key, member in vars(item).items() if inspect.isclass(item) else ():
            is_code = inspect.isroutine(member) or isinstance(member, property)
            if is_code and not key.startswith(("_", "tree_")):
                yield f"{name}.{key}", getattr(item, key)


PUBLIC = dict(with_members(public_objects()))
EXAMPLES = [name for name, item in PUBLIC.items() if ">>>" in (item.__doc__ or "")]


def faults_of(item):
    text = inspect.getdoc(item) or ""
    if not text or (inspect.isclass(item) and text.startswith(f"{item.__name__}(")):
        return ["no docstring"]
    if not callable(item) or text.startswith("Internal:"):
        return []
    # A result is not built by hand, so it lists its attributes in place of its arguments.
    if inspect.isclass(item) and ("Attributes:" in text and "Args:" not in text):
        return []
    if inspect.isclass(item) and (issubclass(item, Exception | int) or item in (dj.Dated, dj.Parameters)):
        return []
    signature = inspect.signature(item)
    arguments = text.partition("Args:")[2].split("\n\n")[0]
    explained = {
        name.strip(" *") for names in re.findall(r"^ {4}([\w*, ]+):", arguments, re.M) for name in names.split(",")
    }
    faults = [f"`{name}` is not explained" for name in signature.parameters if name not in {"self", *explained}]
    has_arguments = bool(signature.parameters.keys() - {"self"})
    if has_arguments and not inspect.isclass(item) and signature.return_annotation not in (None, "None"):
        faults += ["no `Returns:`"] * ("Returns:" not in text)
    return faults


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_and_results_are_explained(name):
    assert faults_of(PUBLIC[name]) == []


def test_the_main_functions_have_examples():
    assert set(MAIN.split()) - set(EXAMPLES) == set()


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.usefixtures("short_chains")
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"dj": dj, "np": np, "jax": jax, "jnp": jax.numpy}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), namespace, name, None, 0)
    printed = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        example, out=printed.append
    )
    assert not outcome.failed, "".join(printed)
