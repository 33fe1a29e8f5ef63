"""Where a file's priors are read otherwise than Dynare 5.3 reads them."""

import math
from collections.abc import Mapping

from ..core import listing
from ._estimated import Entry, Key

_NEGLIGIBLE = 1e-10  # what Dynare itself cuts from each tail
# Bounds that cut off more of a prior than these shares are noted, and warned of.
_NOTED = 0.01
_WARNED = 0.1
_FAULTY_SHIFTS = {
    "inv_gamma": "leaves it out when it fits the mean",
    "inv_gamma1": "leaves it out when it fits the mean",
    "inv_gamma2": "leaves it out when it fits the mean",
    "weibull": "leaves it out of the density",
}


def prior_cautions(entries: Mapping[Key, Entry], truncated: bool) -> list[str]:
    found = []
    for key, entry in entries.items():
        if entry.shape == "normal" and not (math.isnan(entry.third) and math.isnan(entry.fourth)):
            found.append(
                f"{entry.place}: as in Dynare 5, the third and fourth parameters of the normal prior of "
                f"{key} have no effect. Give bounds before the shape to truncate it."
            )
        if entry.shape not in ("normal", "beta", "uniform") and math.isfinite(entry.fourth):
            found.append(
                f"{entry.place}: as in Dynare, the fourth parameter of the prior of {key} has no effect. "
                "Give bounds before the shape to truncate it."
            )
        if entry.shape in _FAULTY_SHIFTS and abs(entry.third) > 0:
            found.append(
                f"{entry.place}: the third parameter shifts the prior of {key}, which keeps the stated mean and "
                f"standard deviation. Dynare 5.3 {_FAULTY_SHIFTS[entry.shape]}, so its log prior differs."
            )
        if entry.shape == "weibull" and truncated:
            found.append(
                f"{entry.place}: prior_trunc cuts the Weibull prior of {key} at its quantiles. "
                "Dynare 5.3 computes them wrongly, so its bounds differ."
            )
    signed = [key for key, entry in entries.items() if key.word == "stderr" and entry.shape]
    if signed := [key for key in signed if entries[key].mass(entries[key].lower, 0.0) > _NEGLIGIBLE]:
        found.append(
            f"{entries[signed[0]].place}: the prior of {listing(signed)} is cut at zero. Dynare allows a negative "
            "standard deviation and uses its square, so its posterior differs. A prior on positive values avoids that."
        )
    return found + _bounds(entries, _WARNED, 1.0)


def bounds_note(entries: Mapping[Key, Entry]) -> list[str]:
    return _bounds(entries, _NOTED, _WARNED)


def _bounds(entries: Mapping[Key, Entry], least: float, most: float) -> list[str]:
    bounded = {key: entry for key, entry in entries.items() if entry.shape}
    cut = [key for key, entry in bounded.items() if least < 1 - entry.mass(entry.lower, entry.upper) <= most]
    if not cut:
        return []
    return [
        f"{entries[cut[0]].place}: bounds cut over {least:.0%} off the prior of {listing(cut)}. They hold in sampling "
        "too, whereas Dynare 5.3 applies them only in the search for the mode."
    ]
