"""Commands about a model itself: `models`, `check` and `solve`."""

import math
import warnings
from pathlib import Path

from ._common import (
    AsJson,
    DataFile,
    ModelName,
    ModelOptions,
    Order,
    Presample,
    Regime,
    Settings,
    Unconstrained,
    load_data,
    load_model,
)
from ._data import ReadOptions
from ._output import Format, Style, say, say_json, show


def models() -> None:
    """List the bundled models."""
    import ast
    import importlib.util

    from ..storage import bundled_names

    for name in bundled_names():
        found = importlib.util.find_spec(f"dsgejax.models.{name}")
        assert found is not None and found.origin is not None
        source = Path(found.origin).read_text("utf-8")
        say(f"{name:26}{(ast.get_docstring(ast.parse(source)) or ' ').splitlines()[0]}")


def check(
    model: ModelName,
    data: DataFile = None,
    read: ReadOptions = None,
    presample: Presample = None,
    settings: Settings = None,
    options: ModelOptions = None,
    as_json: AsJson = False,
) -> None:
    """Check that a model has a steady state, a unique stable solution and, on its data, a likelihood."""

    import dsgejax as dj

    from ..filtering import observed_table
    from ..inference import data_doubts

    loaded = load_model(model, settings, options)
    if not as_json:
        say(repr(loaded))
    solution = dj.solve(loaded)
    moduli = abs(solution.roots)
    facts: dict[str, object] = {
        "status": str(solution.status),
        "stable_roots": int((moduli <= 1 + 1e-6).sum()),
        "unit_roots": int((abs(moduli - 1) <= 1e-6).sum()),
        "largest_stable_root": float(moduli[moduli <= 1 + 1e-6].max(initial=0)),
        "smallest_unstable_root": float(moduli[moduli > 1 + 1e-6].min(initial=math.inf)),
    }
    if data is not None or (loaded.sample.load is not None and loaded.observables):
        table = load_data(loaded, data, read)
        uncounted = loaded.sample.presample if presample is None else presample
        facts |= {"periods": len(table), "log_likelihood": float(dj.log_likelihood(loaded, None, table, uncounted))}
        for message in data_doubts(loaded, observed_table(loaded, table)):
            warnings.warn(message, dj.DsgeWarning, stacklevel=1)
    if loaded.priors:
        facts["log_prior"] = float(dj.log_prior(loaded))
    if as_json:
        names = {kind: getattr(loaded, kind) for kind in ("variables", "shocks", "observables", "parameters", "notes")}
        say_json({"model": loaded.name, **names, "estimated": list(loaded.priors), **facts})
    else:
        for name, value in facts.items():
            say(f"{name.replace('_', ' ').capitalize()}: {value:{'.10g' * isinstance(value, float)}}")


def solve(
    model: ModelName,
    order: Order = 1,
    unconstrained: Unconstrained = False,
    regime: Regime = None,
    settings: Settings = None,
    options: ModelOptions = None,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Print the steady state and the decision rule."""
    import dsgejax as dj

    solution = dj.solve(load_model(model, settings, options, unconstrained), order=order).regime(regime)
    if as_json:
        names = ["parameters", "steady_state", "transition", "impact"]
        names += ["order", "stochastic_steady_state", "derivatives"] * (order > 1)
        say_json({name: getattr(solution, name) for name in names})
    else:
        show(solution.table().T if order > 1 else solution.table(), style=style)
