"""Differentiable Bayesian DSGE models in JAX.

These are the public names. `docs/api.md` sorts them by task, and `docs/contributing.md` is a map of the folders.
"""

from typing import TYPE_CHECKING

from .core import VERSION, configure, mount_bundled_models, offer

__version__ = VERSION

configure()
mount_bundled_models()

if TYPE_CHECKING:
    from . import errors as errors
    from . import priors as priors
    from .analysis import Draws as Draws
    from .analysis import Surprise as Surprise
    from .analysis import autocovariance as autocovariance
    from .analysis import compare as compare
    from .analysis import dsge_var_forecast as dsge_var_forecast
    from .analysis import dsge_var_responses as dsge_var_responses
    from .analysis import euler_errors as euler_errors
    from .analysis import extended_path as extended_path
    from .analysis import filtered as filtered
    from .analysis import forecast as forecast
    from .analysis import historical_decomposition as historical_decomposition
    from .analysis import irf as irf
    from .analysis import moments as moments
    from .analysis import one_step_ahead as one_step_ahead
    from .analysis import one_step_log_likelihood as one_step_log_likelihood
    from .analysis import perfect_foresight as perfect_foresight
    from .analysis import predictive_check as predictive_check
    from .analysis import sample_moments as sample_moments
    from .analysis import sample_prior as sample_prior
    from .analysis import simulate as simulate
    from .analysis import simulation_smoother as simulation_smoother
    from .analysis import smooth as smooth
    from .analysis import smoothed_shocks as smoothed_shocks
    from .analysis import sweep as sweep
    from .analysis import variance_decomposition as variance_decomposition
    from .batches import Batch as Batch
    from .batches import ForecastEvaluation as ForecastEvaluation
    from .batches import estimate_batch as estimate_batch
    from .batches import evaluate_forecasts as evaluate_forecasts
    from .batches import find_mode_batch as find_mode_batch
    from .batches import log_likelihood_batch as log_likelihood_batch
    from .core import Device as Device
    from .core import Labelled as Labelled
    from .core import Status as Status
    from .data import read_data as read_data
    from .data import transforms as transforms
    from .downloads import fetch as fetch
    from .dynare import CommandResult as CommandResult
    from .dynare import Results as Results
    from .dynare import run as run
    from .errors import DsgeError as DsgeError
    from .errors import DsgeWarning as DsgeWarning
    from .filtering import log_likelihood as log_likelihood
    from .inference import Fit as Fit
    from .inference import MarginalLikelihood as MarginalLikelihood
    from .inference import Mode as Mode
    from .inference import ModeCheck as ModeCheck
    from .inference import bayes_factors as bayes_factors
    from .inference import cusum as cusum
    from .inference import estimate as estimate
    from .inference import find_mode as find_mode
    from .inference import geweke as geweke
    from .inference import likelihood_factor as likelihood_factor
    from .inference import log_posterior as log_posterior
    from .inference import marginal_likelihood as marginal_likelihood
    from .inference import mode_check as mode_check
    from .inference import within as within
    from .matching import Match as Match
    from .matching import Minnesota as Minnesota
    from .matching import MomentMatch as MomentMatch
    from .matching import Var as Var
    from .matching import VarDraws as VarDraws
    from .matching import fit_var as fit_var
    from .matching import match_moments as match_moments
    from .matching import match_responses as match_responses
    from .model import Break as Break
    from .model import Complementarity as Complementarity
    from .model import Constraint as Constraint
    from .model import Dated as Dated
    from .model import Decision as Decision
    from .model import InitialState as InitialState
    from .model import Model as Model
    from .model import Parameters as Parameters
    from .model import Policy as Policy
    from .model import Sample as Sample
    from .model import Trend as Trend
    from .model import Volatility as Volatility
    from .model import add_break as add_break
    from .model import dsge_var as dsge_var
    from .model import join_regimes as join_regimes
    from .model import log_prior as log_prior
    from .model import rename_parameters as rename_parameters
    from .policy import Frontier as Frontier
    from .policy import OptimizedRule as OptimizedRule
    from .policy import Welfare as Welfare
    from .policy import cap_variance as cap_variance
    from .policy import consumption_equivalent as consumption_equivalent
    from .policy import expected_loss as expected_loss
    from .policy import frontier as frontier
    from .policy import optimal_policy as optimal_policy
    from .policy import optimize_rule as optimize_rule
    from .policy import ramsey_policy as ramsey_policy
    from .policy import reaction_function as reaction_function
    from .policy import simple_rule as simple_rule
    from .policy import welfare as welfare
    from .policy import zero_bound_cap as zero_bound_cap
    from .replication import Exhibit as Exhibit
    from .replication import Replication as Replication
    from .replication import replicate as replicate
    from .report import PosteriorTable as PosteriorTable
    from .report import posterior_table as posterior_table
    from .report import sliders as sliders
    from .report import to_csv as to_csv
    from .report import to_latex as to_latex
    from .sensitivities import GlobalSensitivity as GlobalSensitivity
    from .sensitivities import Identification as Identification
    from .sensitivities import Reweighted as Reweighted
    from .sensitivities import delta_method as delta_method
    from .sensitivities import determinacy_map as determinacy_map
    from .sensitivities import determinacy_margin as determinacy_margin
    from .sensitivities import global_sensitivity as global_sensitivity
    from .sensitivities import identification as identification
    from .sensitivities import posterior_sensitivity as posterior_sensitivity
    from .sensitivities import reweight as reweight
    from .sensitivities import sensitivity as sensitivity
    from .solution import Solution as Solution
    from .solution import solve as solve
    from .storage import load as load
    from .storage import load_fit as load_fit
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
