"""Fits as netCDF files: ArviZ's groups, and a JSON description that names no code."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis import solve_each
from ..core import VERSION, BriefUse, listing, refuse_to_replace, write_atomically
from ..errors import DsgeWarning, StorageError
from ..inference import Fit, describe, variable_names
from ..model import (
    VAR_WEIGHT,
    InitialState,
    JointPrior,
    Model,
    MomentConditions,
    VarPrior,
    as_prepared,
    dsge_var,
    priors,
    read_products,
)
from ._damage import checksum, contradiction
from ._description import Dates, Description, as_index, departures_of, description_of, names_of
from ._load import bundled_names, load

FORMAT = 2
_REPEATABLE_STEPS = ("without_shocks", "without_observables", "regime")
_CHECKED_PERIODS = 4


def save_fit(fit: Fit, path: str | Path, overwrite: bool) -> Path:
    if not overwrite:
        refuse_to_replace(path, "pass `overwrite=True`")
    root = xr.Dataset(attrs={"dsgejax_format": _format_of(fit.model), "dsgejax_version": VERSION})
    root.attrs["dsgejax"] = json.dumps(description_of(fit), default=lambda value: np.asarray(value).tolist())
    check = xr.Dataset({"solution": ("entry", _fingerprint(fit))})
    groups = {**fit.groups(), "model_check": check}
    root.attrs["dsgejax_checksum"] = checksum(root.attrs["dsgejax"], groups)
    tree = xr.DataTree.from_dict({"/": root, **groups})
    return write_atomically(path, bytes(tree.to_netcdf(engine="h5netcdf")), replace=overwrite)


def _format_of(model: Model) -> int:
    """The earliest that holds the fit. A release that knows only format 1 would miss these settings in silence."""
    sample = model.sample
    is_plain = (
        not (sample.departures() or sample.var or sample.moments or sample.filter or model.constraints)
        and sample.constant
    )
    return 1 if is_plain and sample.order == sample.trend_start == 1 else FORMAT


def load_fit(path: str | Path, model: Model | None = None) -> Fit:
    """Open a fit that `Fit.save` or `dsgejax estimate` wrote, in this release or an earlier one.

    Args:
        path: the fit's netCDF file.
        model: the model that was estimated, which is checked against the fit. A bundled one is found without it.

    Returns:
        The fit, with its model, data and draws.

    Raises:
        StorageError: if the file is missing or damaged, or `model` is needed or is not the one that was estimated.

    Example:
        >>> fit = dj.estimate(dj.load("small_nk"), progress=False)
        >>> path = fit.save("fit.nc")
        >>> dj.load_fit(path).mean == fit.mean
        True
    """
    if not isinstance(path, str | os.PathLike):
        raise StorageError(f"The first argument is the fit's file, not {type(path).__name__}.")
    return open_fit(path, model, adopt=False)


def open_fit(path: str | Path, model: Model | None, adopt: bool) -> Fit:
    """With `adopt`, the saved calibration and priors replace those of `model` where otherwise they must agree."""
    saved, groups, checked = _read(Path(path).expanduser())
    bundled = model is None
    try:
        model = _bundled_model(saved, path) if model is None else model
        if not isinstance(model, Model):
            raise StorageError(f"`model` must be a Model, such as `dj.load` returns, not {type(model).__name__}.")
        # A match, which has no data, makes its own priors from bounds, and holds what its responses do not determine.
        is_match = saved["dates"] is None or bool(saved.get("moments"))
        model = _restored(model, saved, path, adopt or bundled or is_match)
        values = np.stack([groups["posterior"][name].to_numpy() for name in variable_names(saved["priors"])], axis=-1)
        statistics = {str(name): array.to_numpy() for name, array in groups["sample_stats"].items()}
        data = None if saved["dates"] is None else as_prepared(_table(groups["observed_data"], saved["dates"], model))
        fit = Fit(model, data, values, statistics, saved["settings"], saved["notes"])
        expected = groups["model_check"]["solution"].to_numpy()
    except (KeyError, TypeError, AttributeError) as error:
        raise StorageError(f"{path} is damaged: {error} is missing or malformed.") from None

    own_priors = any(prior.distribution is not None for prior in model.priors.values())
    if not checked and (reason := contradiction(fit)):
        doubt = ", or the model's numpyro priors differ" if own_priors else ""
        raise StorageError(f"{path} is damaged{doubt}: {reason}. Copy it again from where it was made.")
    found = _fingerprint(fit)
    tolerance = 1e-7 * np.abs(expected).max()
    if found.shape != expected.shape or not np.allclose(found, expected, rtol=1e-6, atol=tolerance, equal_nan=True):
        if not bundled:
            raise _mismatch(path, "its equations give another solution")
        message = f"The bundled {model.name} has changed since {path} was estimated. Estimate it again before analysis."
        warnings.warn(message, DsgeWarning, stacklevel=3)
    if own_priors:
        joint = JointPrior(model.priors.values())
        if not np.allclose(
            describe(joint, joint.unconstrain(values[0, :20]))[1], statistics["log_prior"][0, :20], atol=1e-5
        ):
            raise _mismatch(path, "its numpyro priors differ")
    return fit


def _read(path: Path) -> tuple[Description, dict[str, xr.Dataset], bool]:
    """The description, the groups, and whether a checksum vouches for them."""
    if not path.is_file():
        hint = " Name the fit.nc inside it." if path.is_dir() else ""
        raise StorageError(f"There is no file {path}.{hint}")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            attributes = dict(tree.attrs)
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
        if (version := int(attributes["dsgejax_format"])) > FORMAT:
            raise StorageError(f"{path} has format {version}, from a later dsgejax than this one. Upgrade to open it.")
        saved: Description = json.loads(attributes["dsgejax"])
        stated = attributes.get("dsgejax_checksum")
        if stated is not None and stated != checksum(attributes["dsgejax"], groups):
            raise StorageError(
                f"{path} is damaged: its numbers are not those that were saved. Copy it again from where it was made."
            )
    except (OSError, ValueError, KeyError, RuntimeError, TypeError, AttributeError):
        raise StorageError(f"{path} is not a fit that dsgejax saved, or is damaged.") from None
    return saved, groups, stated is not None


def _bundled_model(saved: Description, path: str | Path) -> Model:
    origin = saved["origin"]
    if not origin or origin["name"] not in bundled_names() or any(None in item for item in saved["priors"].values()):
        raise StorageError(
            f"{path} was estimated on a model of your own, {saved['model']!r}, and a fit holds no code. Pass it "
            "as model=... (on the command line, --model FILE)."
        )
    model = load(origin["name"], **origin["options"])
    for method, *arguments in origin.get("steps", []):
        if method not in _REPEATABLE_STEPS:
            raise StorageError(f"{path} is damaged: {method!r} is no way to vary a model.")
        model = getattr(model, method)(*arguments)
    return model


def _restored(model: Model, saved: Description, path: str | Path, adopt: bool) -> Model:
    if var := saved.get("var"):
        model = dsge_var(model, var[0]) if VAR_WEIGHT not in model.parameters else model
        model = model.with_parameters({VAR_WEIGHT: saved["parameters"][VAR_WEIGHT]})
    for kind, names in names_of(model).items():
        if names != saved["names"][kind]:
            odd = set(names) ^ set(saved["names"][kind])
            raise _mismatch(path, f"its {kind} differ in {listing(sorted(odd)) or 'their order'}")
    stated = {}
    changed = []
    for name, (kind, arguments) in saved["priors"].items():
        if arguments is not None:
            stated[name] = priors.from_arguments(kind, arguments)
        elif name in model.priors:
            stated[name] = model.priors[name]
        else:
            changed.append(name)
    if not adopt:
        changed += [
            name for name in {*stated, *model.priors} - {VAR_WEIGHT} if stated.get(name) != model.priors.get(name)
        ]
        changed += [n for n, value in saved["parameters"].items() if n not in stated and model.parameters[n] != value]
    if changed:
        raise _mismatch(path, f"it has another prior or calibrated value for {listing(sorted(set(changed)))}")
    initial = InitialState(**saved["initial"]) if isinstance(saved["initial"], dict) else saved["initial"]
    model = model.with_parameters(saved["parameters"]).changed(priors=stated)
    model = model.with_sample(presample=saved["presample"], demean=saved["demean"], initial=initial)
    model = model.with_sample(constant=saved.get("constant", True), trend_start=saved.get("trend_start", 1))
    model = model.with_sample(
        order=saved.get("order", 1), filter=saved.get("filter"), var=VarPrior(*var) if var else None
    )
    model = model.with_sample(particles=saved.get("particles", model.sample.particles))
    if moments := saved.get("moments"):
        products = read_products(moments["products"], model.observables, centred=False)
        counts = moments["simulations"], moments["lags"], moments["seed"]
        model = model.with_sample(moments=MomentConditions(products, *counts, **moments.get("simulation", {})))
    if "departures" not in saved:  # it was estimated without any, whatever its file states
        return model.with_sample(
            trends=None, volatility=(), initial_levels=None, system_priors=(), endogenous_prior=False
        )
    if odd := set(saved["departures"]) ^ set(departures_of(model)):
        raise _mismatch(path, f"its sample's settings differ in {listing(sorted(odd))}. Pass that one as model=...")
    return model


def _mismatch(path: str | Path, reason: str) -> StorageError:
    return StorageError(f"This is not the model on which {path} was estimated: {reason}.")


def _fingerprint(fit: Fit) -> np.ndarray:
    """What the likelihood depends on, at two of the draws, in terms that no choice of states affects."""
    structure = fit.model.structure
    parts = []
    rows = len(structure.columns) + np.arange(len(structure.observables))
    rows = rows if len(rows) else np.array([structure.series[name] for name in sorted(fit.model.variables)])
    # With `BriefUse`, this shares its compiled code with the report, which is often written next.
    solved = solve_each(structure, fit.thin(2).vectors(), BriefUse())
    for draw in range(len(solved.vector)):
        for rule in solved.rules:
            on_states = np.asarray(rule.on_states[draw])
            response = np.asarray(rule.on_shocks[draw])
            parts += [np.asarray(rule.levels[draw])[rows], np.asarray(rule.error_sd[draw])]
            for _ in range(_CHECKED_PERIODS):
                parts.append(response[rows].ravel())
                response = on_states @ response[structure.state_rows]
    return np.concatenate(parts)


def _table(observed: xr.Dataset, dates: Dates, model: Model) -> pd.DataFrame:
    names = list(model.observables)
    values = np.stack([observed[name].to_numpy() for name in variable_names(names)], axis=1)
    return pd.DataFrame(values, as_index(dates), names)
