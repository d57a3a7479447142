"""The worksheets that named each check by its number alone. Students hold them: never edit this."""

# For each worksheet's file, the name of the check of each exercise.
SHEETS = {
    "01_priors_and_conditioning.ipynb": {
        "1.2": "mended_band",
        "1.3": "squared_distances",
        "1.5": "survivor_moments",
        "1.6": "add_runs",
    },
    "02_parameters.ipynb": {
        "2.1": "distance_for",
        "2.4": "nearest_correlation",
        "2.5": "midpoint_coverage",
    },
    "03_likelihood.ipynb": {
        "3.2": "safe_nll",
        "3.3": "mended_correlation",
        "3.4": "nll_with_mean",
        "3.5": "nll_known_noise",
        "3.6": "ripple_share",
    },
    "04_bounds_and_starts.ipynb": {
        "4.2": "small_distances",
        "4.3": "stays_on_plateau",
        "4.5": "fit_with_floor",
        "4.6": "fit_with_target",
    },
    "05_diagnostics.ipynb": {
        "5.3": "residual_correlations",
        "5.4": "culprit_residuals",
        "5.5": "logit_prediction",
    },
    "06_criteria_and_kernels.ipynb": {
        "6.2": "quadratic_coverage",
        "6.4": "long_slope",
        "6.5": "WendlandKernel",
        "6.6": "linear_advantage",
    },
    "07_parameter_uncertainty.ipynb": {
        "7.2": "variance_interval",
        "7.3": "averaged_prediction",
        "7.4": "metropolis_chain",
        "7.5": "other_prior",
    },
    "08_measured_data.ipynb": {
        "8.1": "folds_by_mix",
        "8.2": "quadratic_innovations",
        "8.3": "helix_inputs",
        "8.4": "least_eigenvalue",
        "8.5": "one_pass_nll",
        "8.6": "mixture_coverage",
    },
    "09_bayesian_optimisation.ipynb": {
        "9.2": "luck_and_seeds",
        "9.3": "unit_free",
        "9.4": "has_learnt_nothing",
        "9.5": "most_extreme",
    },
    "10_libraries_disagree.ipynb": {"10.2": "standardised_prediction"},
    "11_numerical_noise.ipynb": {"11.2": "shortfall"},
    "12_parameterisation.ipynb": {"12.2": "largest_jump"},
    "13_starts_and_ecdfs.ipynb": {"13.2": "nll_floor"},
    "14_restarts.ipynb": {"14.1": "chance_of_best", "14.2": "perturbation_factor"},
    "15_borehole.ipynb": {"15.2": "fixed_loo_rmse", "15.3": "shuffled_nlls"},
    "16_recommendations.ipynb": {"16.2": "rmse_in_units"},
    "18_removing_the_noise.ipynb": {"18.3": "tail_by_subtraction", "18.4": "rounded_lengthscales"},
    "19_thirty_two_digits.ipynb": {"19.2": "rounded_exp", "19.3": "noise_over_rounding"},
    "20_error_bars.ipynb": {"20.3": "mean_interval_score"},
    "21_todays_field.ipynb": {"21.2": "resampled_interval"},
    "22_own_data.ipynb": {"22.2": "shuffled_fit"},
}

NAMES = {number: name for sheet in SHEETS.values() for number, name in sheet.items()}
