"""Priors, stated as economists state them.

`lower` and `upper` cut a prior off without renormalising it, as Dynare's bounds do; only
`truncated_normal` renormalises. A `shift` moves the support's lower end, and the mean or mode that you
state includes it. Any scalar numpyro distribution serves as a prior too.
"""

import math

import numpy as np
from scipy import optimize, special

from ..errors import PriorError
from ._densities import FAMILIES
from ._prior import KINDS, Arguments, Prior

Bound = float | None

__all__ = [
    "Prior",
    "beta",
    "flat",
    "gamma",
    "inv_gamma_dynare",
    "inv_gamma_mode_df",
    "inv_gamma_ordinary",
    "normal",
    "truncated_normal",
    "uniform",
    "weibull",
]


def normal(mean: float, sd: float, *, lower: Bound = None, upper: Bound = None) -> Prior:
    """A normal prior.

    Args:
        mean, sd: before the bounds are applied.
        lower, upper: bounds, which cut the prior off without renormalising it.

    Returns:
        The prior.
    """
    return _make("normal", locals(), "normal", location=mean, scale=sd)


def truncated_normal(mean: float, sd: float, lower: Bound = None, upper: Bound = None) -> Prior:
    """A normal prior that is cut at its bounds and renormalised.

    Args:
        mean, sd: of the normal before it is cut.
        lower, upper: the bounds.

    Returns:
        The prior.
    """
    arguments = dict(locals())
    cut = normal(**arguments)
    low, high = (cut.lower - mean) / sd, (cut.upper - mean) / sd
    mass = special.ndtr(-low) - special.ndtr(-high) if low > 0 else special.ndtr(high) - special.ndtr(low)
    _require(mass > 0, "The bounds of the truncated normal prior leave it no mass.")
    return _make("truncated_normal", arguments, "normal", location=mean, scale=sd, log_constant=-math.log(mass))


def beta(
    mean: float,
    sd: float,
    *,
    support: tuple[float, float] = (0.0, 1.0),
    lower: Bound = None,
    upper: Bound = None,
) -> Prior:
    """A beta prior.

    Args:
        mean, sd: before the bounds are applied.
        support: the interval that it is stretched to.
        lower, upper: bounds, which cut the prior off without renormalising it.

    Returns:
        The prior.

    Example:
        >>> dj.priors.beta(0.5, 0.2).quantile([0.05, 0.95]).round(2).tolist()
        [0.17, 0.83]
    """
    arguments = _checked("beta", locals())
    low, high = support
    _require(low < mean < high, f"The mean of a beta prior must lie between {low:g} and {high:g}, not at {mean:g}.")
    limit = math.sqrt((mean - low) * (high - mean))
    _require(sd < limit, f"A beta prior with mean {mean:g} must have an sd below {limit:.4g}, not {sd:g}.")
    total, share = (limit / sd) ** 2 - 1, (mean - low) / (high - low)
    return _make("beta", arguments, "beta", (total * share, total * (1 - share)), low, high - low)


def gamma(mean: float, sd: float, *, shift: float = 0.0, lower: Bound = None, upper: Bound = None) -> Prior:
    """A gamma prior.

    Args:
        mean, sd: before the bounds are applied.
        shift: the lower end of the support.
        lower, upper: bounds, which cut the prior off without renormalising it.

    Returns:
        The prior.
    """
    arguments = _checked("gamma", locals())
    return _make("gamma", arguments, "gamma", (((mean - shift) / sd) ** 2, 1.0), shift, sd**2 / (mean - shift))


def weibull(mean: float, sd: float, *, shift: float = 0.0, lower: Bound = None, upper: Bound = None) -> Prior:
    """A Weibull prior.

    Args:
        mean, sd: before the bounds are applied.
        shift: the lower end of the support.
        lower, upper: bounds, which cut the prior off without renormalising it.

    Returns:
        The prior.
    """
    arguments = _checked("weibull", locals())
    target = math.log1p((sd / (mean - shift)) ** 2)
    power = optimize.brentq(
        lambda k: special.gammaln(1 + 2 / k) - 2 * special.gammaln(1 + 1 / k) - target, 1e-3, 1e8, xtol=1e-14
    )
    return _make("weibull", arguments, "gamma", (1.0, power), shift, (mean - shift) / special.gamma(1 + 1 / power))


def inv_gamma_dynare(mean: float, sd: float, *, shift: float = 0.0, lower: Bound = None, upper: Bound = None) -> Prior:
    """Dynare's `inv_gamma_pdf` (type 1): the parameter's square is inverse gamma.

    Args:
        mean, sd: of the parameter itself. The sd may be infinite.
        shift: the lower end of the support.
        lower, upper: bounds, which cut the prior off without renormalising it.

    Returns:
        The prior.
    """
    arguments = _checked("inv_gamma_dynare", locals())
    centre, shape = mean - shift, 1.0
    if math.isfinite(sd):
        # The mean squared over the second moment is (a - 1) (Gamma(a - 1/2) / Gamma(a))^2, for the shape a.
        target = -math.log1p((sd / centre) ** 2)
        excess = optimize.brentq(
            lambda u: u - 2 * math.log(special.poch(0.5 + math.exp(u), 0.5)) - target, -600, 40, xtol=1e-14
        )
        shape += math.exp(excess)
    return _make("inv_gamma_dynare", arguments, "gamma", (shape, -2.0), shift, centre * special.poch(shape - 0.5, 0.5))


def inv_gamma_mode_df(mode: float, df: float, *, shift: float = 0.0, lower: Bound = None, upper: Bound = None) -> Prior:
    """Dynare's inverse gamma as Adolfson, Laséen, Lindé and Villani (2007) state it.

    Args:
        mode, df: the parameter's mode, and the degrees of freedom.
        shift: the lower end of the support.
        lower, upper: bounds, which cut the prior off without renormalising it.

    Returns:
        The prior.
    """
    arguments = _checked("inv_gamma_mode_df", locals())
    scale = (mode - shift) * math.sqrt((df + 1) / 2)
    return _make("inv_gamma_mode_df", arguments, "gamma", (df / 2, -2.0), shift, scale)


def inv_gamma_ordinary(
    mean: float, sd: float, *, shift: float = 0.0, lower: Bound = None, upper: Bound = None
) -> Prior:
    """The textbook inverse gamma on the parameter itself (Dynare's type 2).

    Args:
        mean, sd: before the bounds are applied. The sd may be infinite.
        shift: the lower end of the support.
        lower, upper: bounds, which cut the prior off without renormalising it.

    Returns:
        The prior.
    """
    arguments = _checked("inv_gamma_ordinary", locals())
    shape = 2 + ((mean - shift) / sd) ** 2
    return _make("inv_gamma_ordinary", arguments, "gamma", (shape, -1.0), shift, (mean - shift) * (shape - 1))


def uniform(lower: float, upper: float, *, support: tuple[float, float] | None = None) -> Prior:
    """A uniform prior.

    Args:
        lower, upper: its finite bounds.
        support: a wider interval over which the density is spread. The bounds then cut it without renormalising.

    Returns:
        The prior.
    """
    low, high = support or (lower, upper)
    _require(0 < upper - lower < math.inf, f"A uniform prior needs finite, rising bounds, not {lower} and {upper}.")
    _require(-math.inf < low <= lower and upper <= high < math.inf, f"The support {support} must hold the bounds.")
    arguments = {"lower": lower, "upper": upper} | ({} if (low, high) == (lower, upper) else {"support": support})
    return _make("uniform", arguments, "flat", log_constant=-math.log(high - low))


def flat(lower: Bound = None, upper: Bound = None) -> Prior:
    """A log density of zero, for maximum likelihood.

    Args:
        lower, upper: bounds, if any.

    Returns:
        The prior, which is improper unless it has both.
    """
    return _make("flat", locals(), "flat")


KINDS.update({name: globals()[name] for name in __all__[1:]})


def from_arguments(kind: str, arguments: Arguments) -> Prior:
    if kind not in KINDS:
        raise PriorError(f"There is no prior called {kind!r}.")
    return KINDS[kind](**arguments)


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise PriorError(message)


def _checked(kind: str, arguments: Arguments) -> Arguments:
    for name in arguments.keys() & {"sd", "df"}:
        finite = math.isfinite(arguments[name]) or (kind.startswith("inv_gamma") and name == "sd")
        _require(
            arguments[name] > 0 and finite,
            f"The {name} of a {kind} prior must be positive, not {arguments[name]}.",
        )
    for name in arguments.keys() & {"mean", "mode"}:
        floor = arguments.get("shift", -math.inf)
        _require(
            floor < arguments[name] < math.inf,
            f"The {name} of a {kind} prior must be finite and above {floor:g}, not {arguments[name]}.",
        )
    return dict(arguments)


def _make(
    kind: str,
    arguments: Arguments,
    family: str,
    shapes: tuple[float, float] = (0.0, 0.0),
    location: float = 0.0,
    scale: float = 1.0,
    log_constant: float = 0.0,
) -> Prior:
    plain = {key: None if item is None else np.asarray(item, float).tolist() for key, item in arguments.items()}
    lower, upper = (location + scale * end for end in FAMILIES[family].support)
    _checked(kind, arguments)
    if arguments["lower"] is not None:
        lower = max(lower, arguments["lower"])
    if arguments["upper"] is not None:
        upper = min(upper, arguments["upper"])
    return Prior(
        kind,
        plain,
        family,
        shapes=(float(shapes[0]), float(shapes[1])),
        location=float(location),
        scale=float(scale),
        lower=float(lower),
        upper=float(upper),
        log_constant=float(log_constant),
    )
