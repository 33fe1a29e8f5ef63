"""Defining a model: its functions, leads and lags, steady state, derivatives, regimes and priors.

`Model` is what users hold. Its `Structure` is all that no value changes, and the key of its compiled code.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from . import priors
    from ._breaks import add_break, join_regimes, rename_parameters
    from ._curvature import Curvature, LocalDerivatives
    from ._definition import Break, Complementarity, Constraint, Decision, Definition, Policy
    from ._display import Written
    from ._dsge_var import VAR_WEIGHT, dsge_var
    from ._joint_prior import JointPrior
    from ._log_prior import log_prior, places
    from ._model import Model, Origin, Params, as_number
    from ._moments import MomentConditions, read_products
    from ._pattern import (
        IMPULSE,
        LAG,
        LEAD,
        NOW,
        Pattern,
        exogenous_block,
        match_equations,
    )
    from ._prior import Distribution, Prior
    from ._regime import Linearization, Regime
    from ._residuals import Period, Residuals
    from ._sample import Initial, InitialState, Sample, SystemPrior, VarPrior, Volatility, as_prepared, is_prepared
    from ._stated import Stated
    from ._structure import Structure
    from ._trace import as_scalar, explained
    from ._trends import InLevels, Trend
    from ._views import (
        SHOCK,
        STEADY,
        VARIABLE,
        Dated,
        Derived,
        Discount,
        Equations,
        Loss,
        Observables,
        Parameters,
        Term,
        Values,
    )
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
