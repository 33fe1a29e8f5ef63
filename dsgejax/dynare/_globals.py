"""What Dynare's structures `M_` and `options_` hold before the first statement, for the user's MATLAB code."""

import numpy as np

from ._state import DISCOUNT
from ._structure import Structure
from ._vocabulary import FIELDS

Fields = dict[str, object]

# Dynare 5.3's defaults, for the fields that files read.
DEFAULT_OPTIONS: Fields = {
    **{"order": 2.0, "irf": 40.0, "ar": 5.0, "periods": 0.0, "drop": 100.0, "replic": 50.0, "simul_replic": 1.0},
    **{"hp_filter": 0.0, "one_sided_hp_filter": 0.0, "forecast": 0.0, "presample": 0.0, "prefilter": 0.0},
    **{"nobs": np.nan, "first_obs": np.nan, "lik_init": 1.0, "mode_compute": 4.0, "mh_replic": 20_000.0},
    **{"mh_nblck": 2.0, "mh_drop": 0.5, "mh_conf_sig": 0.9, "verbosity": 1.0, "huge_number": 1e7, "solve_algo": 4.0},
    **{"solve_tolf": 6.055454452393343e-06, "solve_tolx": 3.666852862501036e-11, "datafile": "", "mode_file": ""},
    **dict.fromkeys(["noprint", "nograph", "nodisplay", "nomoments", "nocorr", "nofunctions", "TeX", "debug"], False),
    **dict.fromkeys(["pruning", "linear", "loglinear", "relative_irf", "k_order_solver", "smoother"], False),
    **dict.fromkeys(["block", "bytecode", "use_dll", "ramsey_policy", "discretionary_policy"], False),
    "qz_criterium": np.zeros((0, 0)),
    "dynatol": {"f": 1e-5, "x": 1e-5},
    "steady": {"maxit": 50.0},
    "simul": {"maxit": 50.0},
    "steadystate": {"nocheck": False},
    "bandpass": {"indicator": False, "passband": np.array([6.0, 32.0]), "K": 12.0},
}


FIELD_OF = {name: path for path, name in FIELDS.items()} | {"tex": "TeX"}


def default_option(name: str) -> object:
    found: object = DEFAULT_OPTIONS
    for part in FIELD_OF.get(name, name).split("."):
        found = found.get(part) if isinstance(found, dict) else None
    return found


def parameter_names(structure: Structure) -> list[str]:
    """In the order of `M_.params`."""
    declared = structure.named("parameters")
    return declared + [DISCOUNT] * (structure.policy is not None and DISCOUNT not in declared)


def name_fields(prefix: str, names: list[str], structure: Structure) -> Fields:
    return {
        f"{prefix}_names": names,
        f"{prefix}_names_tex": [structure.tex.get(name, name.replace("_", r"\_")) for name in names],
        f"{prefix}_names_long": [structure.labels.get(name, name) for name in names],
        f"{prefix}_nbr": float(len(names)),
    }


def model_fields(structure: Structure, name: str) -> Fields:
    """`M_` without values, and without the auxiliary variables that solving adds."""
    fields: Fields = {"fname": name, "dname": name, "orig_endo_nbr": float(len(structure.named("var")))}
    for prefix, kind in {"endo": "var", "exo": "varexo", "exo_det": "varexo_det"}.items():
        fields |= name_fields(prefix, structure.named(kind), structure)
    fields |= name_fields("param", parameter_names(structure), structure)
    fields["exo_names_orig_ord"] = np.arange(1.0, len(structure.named("varexo")) + 1)[None]
    fields["aux_vars"] = fields["endo_histval"] = np.zeros((0, 0))
    return fields


def option_fields(structure: Structure) -> Fields:
    variables = structure.named("var")
    places = [variables.index(name) + 1.0 for name in structure.observed]
    return DEFAULT_OPTIONS | {"varobs": list(structure.observed), "varobs_id": np.array([places])}
