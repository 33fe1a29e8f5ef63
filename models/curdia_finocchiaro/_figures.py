"""Figures 2 to 12, the responses in both regimes, and what section 4.2 says of each."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Claim, Parts, Study, chart

from .._shared.exhibits import peak, shown
from ._tables import TABLE_1

MEDIANS = TABLE_1["median"]
REGIMES = {"target_zone": "target zone", "inflation_targeting": "inflation targeting"}
FIGURES = {
    "xi": "preference",
    "theta": "technology",
    "m": "monetary",
    "p": "foreign price",
    "i": "foreign interest rate",
    "y": "foreign output",
    "zeta": "risk premium",
    "kappa": "labour supply",
    "g": "realignment expectations",
    "nu": "price markup",
    "gamma": "wage markup",
}
_PANELS = {
    "Y": "Output",
    "L": "Hours",
    "K": "Capital",
    "pi": "Inflation",
    "i": "Interest rate",
    "W": "Wage",
    "B": "Foreign assets",
    "e": "Exchange rate",
    "q": "Real exchange rate",
}
_QUARTERS = 21


def posterior(study: Study, variant: str = "printed") -> dj.Fit:
    """Five chains, started as the paper's. Many searches come first, since there are several modes."""
    model = dj.load("curdia_finocchiaro", variant=variant)
    return study.fits({variant: model}, chains=5, starts=12, init="importance")[variant]


def _in_percent(subject: dj.Solution | dj.Draws, regime: str, shock: str) -> dj.Labelled:
    found = dj.irf(subject, _QUARTERS, variables=list(_PANELS), regime=regime, bands=0.9).sel(shock=shock)
    return 100 * found


def responses(shock: str, study: Study) -> Parts:
    regimes = dict(list(REGIMES.items())[: 1 if shock == "g" else 2])  # there is no parity to realign under the float
    printed = dj.solve(dj.load("curdia_finocchiaro"), MEDIANS)
    lines = {name: _in_percent(printed, regime, shock) for regime, name in regimes.items()}
    if shock != "g":
        offset = dj.solve(dj.load("curdia_finocchiaro", variant="offset"), MEDIANS)
        lines["inflation targeting, with the offset"] = _in_percent(offset, "inflation_targeting", shock)
    title = f"Responses to a {FIGURES[shock]} shock, in percent"
    yield chart(f"{title}, at the printed medians", dj.compare(lines).relabel(variable=_PANELS))
    if not study.simulated:
        draws = study.once("thinned", lambda: posterior(study).thin(1000))
        bands = {name: _in_percent(draws, regime, shock) for regime, name in regimes.items()}
        yield chart(f"{title}, on your data", dj.compare(bands).relabel(variable=_PANELS))

    zone, *floats = (line.to_pandas() for line in lines.values())
    claims = list(_claims(shock, zone, floats[0] if floats else zone))
    yield from claims
    if floats and not all(claim.holds for claim in claims):
        held = sum(bool(claim.holds) for claim in _claims(shock, zone, floats[1]))
        yield f"With the offset behind Tables 6 to 8, {held} of these {len(claims)} statements hold."


def _claims(shock: str, zone: pd.DataFrame, floating: pd.DataFrame) -> Iterator[Claim]:
    """Sizes are those of the peaks. "Much" is read as half as large again, and "hardly" as under a fifth."""
    before, after = zone.apply(peak), floating.apply(peak)

    def larger(statement: str, names: str, under_float: bool, factor: float = 1.0) -> Claim:
        ratios = (after / before if under_float else before / after).abs()[names.split()].rename(_PANELS)
        return Claim(statement, (ratios > factor).all(), f"Ratio of the peaks {shown(ratios)}")

    def signs(statement: str, values: pd.Series, up: str = "", down: str = "") -> Claim:
        wanted = pd.Series(dict.fromkeys(up.split(), 1) | dict.fromkeys(down.split(), -1))
        found = values[wanted.index]
        return Claim(statement, (np.sign(found) == wanted).all(), shown(found.rename(_PANELS)))

    if shock == "xi":
        yield signs("Inflation rises in the zone.", before, "pi")
        yield signs("It does so under the float too, where the rate is raised.", after, "pi i")
        yield larger("The rate moves much more under the float.", "i", True, 1.5)
    elif shock == "theta":
        alike = np.sign(before) == np.sign(after)
        yield Claim(
            "Output, hours, capital and inflation move the same way in both regimes.",
            alike[["Y", "L", "K", "pi"]].all(),
        )
        yield larger("Output and capital respond much more under the float.", "Y K", True, 1.5)
    elif shock == "m":
        yield larger("Output responds more under the float.", "Y", True)
    elif shock in ("p", "y"):
        yield larger("Output responds more in the zone.", "Y", False)
        statement = (
            "Under the float the krona at once appreciates, also in real terms, and inflation and the rate fall."
        )
        yield signs(statement, floating.loc[0], down="e q pi i")
        if shock == "p":
            yield signs("In the zone it depreciates in real terms.", zone.loc[0], "q")
    elif shock == "kappa":
        yield signs(
            "In the zone wages and inflation rise, and output, hours and capital fall.", before, "W pi", "Y L K"
        )
        yield signs("Under the float wages, output, hours and capital do the same.", after, "W", "Y L K")
        yield signs("There inflation and the rate fall at first.", floating.loc[0], down="pi i")
    elif shock in ("nu", "gamma"):
        yield signs("It is a cost-push shock: in the zone inflation rises and output falls.", before, "pi", "Y")
        yield larger("The rate reacts more under the float.", "i", True)
    else:
        yield signs("In the zone the rate is raised, and output, hours and capital fall.", before, "i", "Y L K")
        if shock != "g":
            yield larger("Under the float the rate and output hardly react.", "i Y", False, 5)
        if shock == "i":
            yield larger("The nominal and real depreciations are larger there.", "e q", True)
