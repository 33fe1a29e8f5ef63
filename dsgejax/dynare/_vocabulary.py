"""Every statement and option of Dynare 5.3, and what the loader does with it. Any other name is warned of.

A few names of later versions are listed too, where a warning would not be enough.
"""

from enum import Enum, auto
from typing import NamedTuple


class Treatment(Enum):
    HONOURED = auto()
    HARMLESS = auto()  # no bearing on the first-order solution, the likelihood or the prior
    WARNED = auto()  # the model is of use without it, but some of Dynare's results differ
    REFUSED = auto()
    REFUSED_ANYWHERE = auto()  # it acts on the whole file, even from below the command that solves the model
    REFUSED_IN_ESTIMATION = auto()  # a file that solves the model first still loads, without its estimation


class Rule(NamedTuple):
    treatment: Treatment
    advice: str = ""  # what differs, and the way round


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _table(*rows: tuple[str | frozenset[str], Rule]) -> dict[str, Rule]:
    return {name: rule for names, rule in rows for name in (names.split() if isinstance(names, str) else names)}


HONOURED = Rule(Treatment.HONOURED)
HARMLESS = Rule(Treatment.HARMLESS)


def _warned(advice: str) -> Rule:
    return Rule(Treatment.WARNED, advice)


def _refused(advice: str) -> Rule:
    return Rule(Treatment.REFUSED, advice)


def _refused_anywhere(advice: str) -> Rule:
    return Rule(Treatment.REFUSED_ANYWHERE, advice)


def _not_estimated(advice: str) -> Rule:
    return Rule(Treatment.REFUSED_IN_ESTIMATION, advice)


DECLARATIONS = _words("""var varexo varexo_det parameters predetermined_variables varobs model_local_variable
    trend_var log_trend_var""")
SOLVING = _words("stoch_simul estimation discretionary_policy ramsey_policy")
DETERMINISTIC = _words("""simul perfect_foresight_setup perfect_foresight_solver extended_path
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver""")
# These are not run, but the options by which they choose their data stay in force.
SMOOTHING = _words("calib_smoother shock_decomposition realtime_shock_decomposition")
SAMPLING = SMOOTHING | _words("bvar_density bvar_forecast dynare_sensitivity sensitivity")
BLOCKS = _words("""model steady_state_model initval endval histval shocks mshocks estimated_params
    estimated_params_init estimated_params_bounds estimated_params_remove observation_trends
    deterministic_trends filter_initial_state heteroskedastic_shocks homotopy_setup conditional_forecast_paths
    shock_groups init2shocks moment_calibration irf_calibration optim_weights osr_params_bounds
    matched_moments generate_irfs epilogue svar_identification ramsey_constraints occbin_constraints
    model_replace matched_irfs matched_irfs_weights pac_target_info shock_paths perfect_foresight_controlled_paths""")

# The options of an honoured statement are looked up in OPTIONS. Those of a harmless one go with it.
STATEMENTS = _table(
    (DECLARATIONS | SOLVING | SAMPLING, HONOURED),
    (
        """model model_options external_function steady_state_model initval endval homotopy_setup steady resid check
        load_params_and_steady_state shocks estimated_params estimated_params_init estimated_params_bounds
        estimated_params_remove unit_root_vars planner_objective ramsey_model verbatim observation_trends
        filter_initial_state heteroskedastic_shocks irf_calibration moment_calibration data set_time prior""",
        HONOURED,
    ),
    (DETERMINISTIC, HARMLESS),
    (
        """model_info model_diagnostics write_latex_dynamic_model write_latex_static_model write_latex_original_model
        write_latex_steady_state_model write_latex_definitions write_latex_parameter_table write_latex_prior_table
        collect_latex_files rplot dynatype dynasave forecast plot_shock_decomposition initial_condition_decomposition
        squeeze_shock_decomposition conditional_forecast plot_conditional_forecast identification
        save_params_and_steady_state set_dynare_seed periods dsample model_comparison prior_function
        posterior_function evaluate_planner_objective histval_file smoother2histval osr_params
        print_bytecode_dynamic_model print_bytecode_static_model generate_trace_plots varexobs
        compilation_setup histval mshocks conditional_forecast_paths shock_groups init2shocks optim_weights
        osr_params_bounds matched_moments generate_irfs epilogue svar_identification""",
        HARMLESS,
    ),
    ("matched_irfs matched_irfs_weights", _warned("responses are matched by the match command, or match_responses")),
    ("shock_paths perfect_foresight_controlled_paths", _warned("it only serves a perfect-foresight simulation")),
    ("osr", _refused("it changes parameters. Use `dj.run` (dsgejax run), or assign the optimal values")),
    ("method_of_moments", _refused("it changes parameters. Use `dj.run` (dsgejax run), or assign the estimates")),
    ("initval_file", _refused("give the values in an initval block")),
    ("ramsey_constraints occbin_constraints occbin_setup", HONOURED),
    ("occbin_solver occbin_graph occbin_write_regimes", HARMLESS),
    (
        "var_model trend_component_model pac_model pac_target_info var_expectation_model",
        _refused("write out the expectations that it stands for"),
    ),
    (
        """markov_switching sbvar svar ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities ms_irf
        ms_forecast ms_variance_decomposition""",
        _refused("only DSGE models with one regime can be loaded"),
    ),
    ("change_type", _refused_anywhere("declare each name as what it finally is")),
    ("model_replace model_remove var_remove", _refused_anywhere("edit the model block itself")),
    ("deterministic_trends", _not_estimated("state them in observation_trends")),
)

SAMPLE_OPTIONS = _words("""datafile first_obs nobs presample prefilter lik_init kalman_algo diffuse_filter loglinear
    logdata xls_sheet xls_range last_obs heteroskedastic_filter""")

# In lower case. As in Dynare, all commands share one set of options, and each stays in force until it is set again.
OPTIONS = _table(
    (SAMPLE_OPTIONS, HONOURED),
    (
        """prior_trunc harvey_scale_factor nocheck overwrite use_calibration surprise learnt_in planner_discount
        instruments name mode_file endogenous_prior noconstant file dsge_var dsge_varlag
        likelihood_inversion_filter likelihood_piecewise_kalman_filter smoother_inversion_filter
        smoother_piecewise_kalman_filter number_of_particles""",
        HONOURED,
    ),
    ("order", _warned("the model is solved at first order, unless you ask for another `order`")),
    (
        "qz_criterium",
        _warned("a root counts as stable here if its modulus is below 1.000001, so the verdict may not be Dynare's"),
    ),
    (
        "relative_irf",
        _warned("responses are to one standard deviation. Multiply by 100, and divide by that, to get Dynare's"),
    ),
    ("hp_filter", _warned("moments are of the unfiltered variables, unless you ask for hp_filter (--hp-filter)")),
    ("one_sided_hp_filter bandpass_filter", _warned("moments are of the unfiltered variables")),
    (
        "prior_restrictions endogenous_prior_restrictions",
        _warned("state them in a calibration block, or in a _prior_restrictions.m"),
    ),
    ("partial_information aces_solver", _refused("remove it to solve with full information")),
    ("ramsey_policy discretionary_policy", _refused("use the command of that name")),
    ("logged_steady_state", _refused("give the steady state in levels")),
    (
        "conditional_likelihood",
        _not_estimated("it changes the posterior. Remove it"),
    ),
    ("dataset", _not_estimated("name the file with estimation(datafile=...)")),
    (  # how the model is compiled and checked
        """linear use_dll block bytecode cutoff mfs no_static differentiate_forward_vars parallel_local_files
        balanced_growth_test_tol linear_decomposition all_values_required nargs first_deriv_provided
        second_deriv_provided planner_discount_latex_name no_init_estimation_check_first_obs""",
        HARMLESS,
    ),
    (  # how the steady state and the solution are found
        """maxit tolf tolx solve_algo homotopy_mode homotopy_steps homotopy_force_continue markowitz k_order_solver
        aim_solver qz_zero_threshold sylvester sylvester_fixed_point_tol dr dr_algo simul_algo dr_cycle_reduction_tol
        dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter discretionary_tol schur_vec_tol""",
        HARMLESS,
    ),
    (  # how the same likelihood is computed
        """lik_algo fast_kalman_filter kalman_tol diffuse_kalman_tol lyapunov lyapunov_fixed_point_tol
        lyapunov_doubling_tol lyapunov_complex_threshold use_univariate_filters_if_singularity_is_detected
        keep_kalman_algo_if_singularity_is_detected rescale_prediction_error_covariance analytic_derivation
        analytic_derivation_mode""",
        HARMLESS,
    ),
    (  # how the mode is found and the posterior is sampled
        """mode_compute optim silent_optimizer huge_number cova_compute use_penalized_objective_for_hessian mh_replic
        mh_nblocks mh_drop mh_jscale mh_init_scale mh_tune_jscale mh_tune_guess mh_recover sub_draws
        mh_posterior_mode_estimation mcmc_jumping_covariance load_mh_file load_results_after_load_mh
        mh_initialize_from_previous_mcmc mh_initialize_from_previous_mcmc_directory
        mh_initialize_from_previous_mcmc_record mh_initialize_from_previous_mcmc_prior posterior_sampling_method
        posterior_sampler_options posterior_max_subsample_draws""",
        HARMLESS,
    ),
    (  # of no effect without a higher order
        """pruning replic resampling resampling_threshold resampling_method filter_algorithm
        proposal_approximation distribution_approximation cpf_weights nonlinear_filter_initialization
        particle_filter_options particle_pruning""",
        HARMLESS,
    ),
    (  # how a deterministic path, or OccBin's, is found
        """lmmcp stack_solve_algo no_homotopy minimal_solving_periods endogenous_terminal_period robust_lin_solve
        linear_approximation simul_periods simul_maxit simul_check_ahead_periods simul_curb_retrench
        simul_periodic_solution simul_debug
        likelihood_check_ahead_periods likelihood_curb_retrench likelihood_max_kalman_iterations likelihood_maxit
        likelihood_periodic_solution likelihood_periods smoother_check_ahead_periods smoother_curb_retrench
        smoother_debug smoother_maxit smoother_periodic_solution smoother_periods filter_use_relaxation""",
        HARMLESS,
    ),
    (  # which results are computed
        """ar irf irf_shocks periods drop simul_replic simul_seed conditional_variance_decomposition
        contemporaneous_correlation spectral_density filtered_theoretical_moments_grid hp_ngrid zero_moments_tolerance
        nocorr nodecomposition nofunctions nomoments bayesian_irf moments_varendo forecast conf_sig mh_conf_sig
        smoother smoother_redux filtered_vars filter_covariance filter_step_ahead filter_decomposition
        smoothed_state_uncertainty selected_variables_only consider_all_endogenous consider_only_observed
        consider_all_endogenous_and_auxiliary no_posterior_kernel_density nodiagnostic taper_steps geweke_interval
        raftery_lewis_diagnostics raftery_lewis_qrs mode_check mode_check_neighbourhood_size
        mode_check_symmetric_plots mode_check_number_of_points parameter_set use_shock_groups init_state with_epilogue
        save_realtime fast_realtime analytical_girf irf_in_percent emas_girf emas_drop emas_tolf emas_max_iter
        stderr_multiples diagonal_only""",
        HARMLESS,
    ),
    (  # how they are shown
        """print noprint graph nograph nodisplay graph_format posterior_graph posterior_nograph plot_priors tex dirname
        irf_plot_threshold dr_display_tol colormap""",
        HARMLESS,
    ),
    (  # of the Bayesian VAR, and of dynare_sensitivity
        """bvar_prior_decay bvar_prior_flat bvar_prior_lambda bvar_prior_mu bvar_prior_omega bvar_prior_tau
        bvar_prior_train bvar_replic constant nsam ilptau pprior prior_range morris morris_nliv morris_ntra ppost
        neighborhood_width stab load_stab alpha2_stab pvalue_ks pvalue_corr redform load_redform logtrans_redform
        threshold_redform ksstat_redform alpha2_redform namendo namlagendo namexo rmse load_rmse lik_only var_rmse
        pfilt_rmse istart_rmse alpha_rmse alpha2_rmse identification load_ident_files useautocorr""",
        HARMLESS,
    ),
    (  # fields of options_ that no command sets under that name: algorithms and their tolerances
        """bnlms cmaes csminwel dp dr_cycle_reduction dr_logarithmic_reduction dynatol endogenous_terminal_period ep
        gmhmaxlik gpu gradient_epsilon gradient_method gstep hessian initialize_estimated_parameters_with_the_prior_mode
        jacobian_flag kalman lcppath linear_approximation lmmcp lyapunov_db lyapunov_fp lyapunov_srs mcppath mh_nblck
        minimal_solving_periods newrat no_homotopy nonlinear_filter optim_opt particle particleswarm pfwee ramsey
        recursive_estimation_restart riccati_tol rwgmh saopt scalv simplex simpsa simul slowc solve_tolf solve_tolx
        solveopt stack_solve_algo steady steadystate_partial sylvester_fp terminal_condition threads parallel
        parallel_info use_mh_covariance_matrix maxit_""",
        HARMLESS,
    ),
    (  # and those that steer output, or a command that is not run
        """bayesian_th_moments bvar conditional_forecast conditional_variance_decomposition_dates console_mode
        convergence debug endo_vars_for_moment_computations_in_estimation estimation figures forecasts
        graph_save_formats graphics impulse_responses initial_date initial_period initval_file irf_opt
        marginal_data_density maximumnumberofmegabytes maxnumberofbytes me_plot_tol mh_autocorrelation_function_size
        minimal_workspace ms nk no_graph nointeractive number_of_grid_points_for_kde occbin osr pac paramsubset
        prior_analysis_endo_var_list prior_draws prior_interval prior_mc rplottype sampling_draws shock_decomp smpl
        spectraldensity bandpass passband varobs varobs_id timeless timing trace_plot_ma verbosity xtick xticklabel""",
        HARMLESS,
    ),
)
# Those of method_of_moments: first the honoured ones, and then those that steer Dynare's own algorithms or its output.
MOMENT_OPTIONS = _words("""mom_method datafile first_obs nobs logdata prefilter xls_sheet xls_range order pruning
    bartlett_kernel_lag penalized_estimator weighting_matrix weighting_matrix_scaling_factor burnin seed
    bounded_shock_support simulation_multiple mode_compute additional_optimizer_steps prior_trunc""")
MOMENT_OPTIONS |= _words("""verbose se_tolx analytic_standard_errors analytic_jacobian huge_number optim dirname
    silent_optimizer graph_format nodisplay nograph noprint plot_priors tex mode_check mode_check_neighbourhood_size
    mode_check_symmetric_plots mode_check_number_of_points aim_solver k_order_solver dr dr_cycle_reduction_tol
    dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter lyapunov lyapunov_complex_threshold
    lyapunov_fixed_point_tol lyapunov_doubling_tol sylvester sylvester_fixed_point_tol qz_zero_threshold
    schur_vec_tol""")
# The fields of options_ that hold an option under another spelling.
FIELDS = {
    "Harvey_scale_factor": "harvey_scale_factor",
    "steadystate.nocheck": "nocheck",
    "bandpass.indicator": "bandpass_filter",
    "lmmcp.status": "lmmcp",
    "occbin.simul.periods": "simul_periods",
    "occbin.simul.check_ahead_periods": "simul_check_ahead_periods",
    "occbin.likelihood.inversion_filter": "likelihood_inversion_filter",
    "occbin.smoother.inversion_filter": "smoother_inversion_filter",
    "particle.number_of_particles": "number_of_particles",
    "particle.initialization": "nonlinear_filter_initialization",
    "particle.pruning": "particle_pruning",
    "bandpass.passband": "passband",
    "SpectralDensity.trigger": "spectral_density",
    "use_calibration_initialization": "use_calibration",
}
# Fields that change Dynare's results and not ours, within structures that otherwise steer its algorithms.
UNHEEDED_FIELDS = _words("""occbin.likelihood.status occbin.likelihood.first_period_occbin_update
    occbin.likelihood.IF_likelihood occbin.likelihood.IVF_shock_observable_mapping occbin.likelihood.use_updated_regime
    occbin.likelihood.init_regime_history occbin.likelihood.init_binding_indicator occbin.smoother.status
    occbin.smoother.first_period_occbin_update occbin.smoother.init_regime_history occbin.smoother.fast
    occbin.smoother.init_binding_indicator occbin.simul.SHOCKS occbin.simul.exo_pos occbin.simul.endo_init
    occbin.simul.init_regime occbin.simul.init_binding_indicator""")

# Of the dynare command, which a file may give in its first line. -D and -I are honoured by the macro processor.
HEADER_OPTIONS = _table(
    ("exclude_eqs include_eqs", _refused_anywhere("edit the model block itself")),
    (
        """noclearall onlyclearglobals debug notmpterms savemacro onlymacro linemacro nolinemacro noemptylinemacro
        onlymodel nolog output language params_derivs_order nowarn notime transform_unary_ops json jsonstdout onlyjson
        jsonderivsimple warn_uninit console nograph nointeractive nopathchange nopreprocessoroutput mexext matlabroot
        parallel conffile parallel_slave_open_mode parallel_test parallel_use_psexec nostrict fast minimal_workspace
        compute_xrefs stochastic use_dll nocommutativity""",
        HARMLESS,
    ),
)

# What Dynare runs if it lies beside the model, whose name fills the braces. _steady.py reads {}_steadystate.m.
FILES = {
    "{}/hooks/priorprocessing.m": "whatever it does before the model is read is left undone",
    "{}/hooks/postprocessing.m": "whatever it does before the model is solved is left undone",
}


def treatment(table: dict[str, Rule], name: str) -> Treatment | None:
    return table[name].treatment if name in table else None
