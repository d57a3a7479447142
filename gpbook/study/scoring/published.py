"""What Basak et al. (2021) published, and how close we must come to call it replicated.

Do not adjust a tolerance to a result. The paired tests, the intervals on gains, IMMATERIAL and
SMALLER_ERRORS were chosen after our fits were made; each can only turn a tick into a cross.
So was VERY_BENEFICIAL, which passes a line that SIGNIFICANT fails: see its comment.
"""

# Table 1: library -> (version, variance, length scales, ERMSPE, NLL).
TABLE1 = {
    "scikit-learn": ("0.24.2", 9.9e4, (13, 43), 1.482, 132.4),
    "GPy": ("1.9.9", 8.1e8, (88, 484), 0.259, 113.7),
    "GPyTorch": ("1.4.1", 1.1e1, (4, 1), 12.867, 200839.7),
    "GPflow": ("1.5.1", 5.2e8, (80, 433), 0.274, 114.0),
    "OpenTURNS": ("1.16", 1.3e4, (8, 19), 3.301, 163.1),
    "GPy improved": ("1.9.9", 9.4e10, (220, 1500), 0.175, 112.0),
}
TABLE1_NLL = 1.0  # absolute
TABLE1_ERROR_FACTOR = 1.25
TABLE1_DISAGREEMENT = 10.0  # "the libraries disagree": their NLLs span more than this

# Table 2: (setup, points per input) -> (mean, standard deviation, mean share of the spread of y).
TABLE2 = {
    ("default", 3): (17.559, 4.512, 0.387),
    ("default", 5): (10.749, 2.862, 0.229),
    ("improved", 3): (3.949, 1.447, 0.087),
    ("improved", 5): (1.577, 0.611, 0.034),
}
# Means may differ by this many standard errors of a difference of two means of 50 designs.
# The shares get the same relative tolerance.
TABLE2_STANDARD_ERRORS = 3.0
TABLE2_SD_FACTOR = 1.5

# Table 4, whose first column is also Figure 2. The 20 points are not published, so only orders
# of magnitude and trends can be compared. Condition numbers and noise are in log10.
TABLE4_JITTERS = (0.0, 1e-8, 1e-6, 1e-4, 1e-2)
TABLE4_LOG10 = {
    "condition": (11, 9, 7.5, 5.5, 3.5),
    "logdet_condition": (9.5, 8.5, 6.5, 4.5, 2.5),
    "quadratic_noise": (-8, -9.5, -10.5, -12, -14),
    "logdet_noise": (-7.5, -9, -11, -13.5, -15.5),
}
TABLE4_NLL = (40.69, 45.13, 62.32, 88.81, 124.76)
TABLE4_INTERPOLATION_ERROR = (3.3e-10, 1.2e-3, 0.028, 0.29, 0.75)
TABLE4_DECADES = 1.5

FORMULA_ERROR = 1e-12  # Tables 3 and 5 are formulas, which GPy should match to rounding

# Figure 1. The paper prints no numbers: these come from the results in the authors' repository.
FIGURE1_RMSE = {"default": 3.18, "improved": 0.298}
FIGURE1_RMSE_FACTOR = 1.5
FIGURE1_NLL = {"default": 488.9, "improved": 121.3}  # the mean of the 160 refits
FIGURE1_NLL_SHARE = 0.1
FIGURE1_SHARE_BETTER = 0.95  # (a) the improved NLL is the lower in at least this share of refits
FIGURE1_MORE_SPREAD = 5  # (c) the default's box is the taller for at least this many of 8 inputs

# Figure 3 has no numbers either. "Almost flat" is the part of the path whose NLL lies within
# this share of the whole drop above the optimum; it must be longer under invsoftplus.
FIGURE3_FLAT = 0.1

# Figure 4: areas under the ECDF on all 84 problems, again from the authors' stored results.
FIGURE4_AREAS = {
    "invsoftplus": {"moments": 58.3, "profiled": 55.7, "grid": 55.7},
    "invsoftplus_std": {"moments": 66.2, "profiled": 66.0, "grid": 70.0},
    "log": {"moments": 82.8, "profiled": 83.4, "grid": 85.4},
}
FIGURE4_AREA = 5.0  # points of area, out of 100

# Figure 5: areas after 20 runs, from the same source. Their pool has a spread of 3.0.
FIGURE5_AREAS = {
    "restarts, soft": 87.3,
    "restarts, strict": 87.3,
    "multi-start, soft": 87.9,
    "multi-start, strict": 88.2,
}

# On the authors' own data, each of our fits is paired with theirs. The mean difference must be
# within this many standard errors of zero, or else too small to matter: NEGLIGIBLE for an area,
# IMMATERIAL for an NLL, and NEGLIGIBLE_SHARE of the published value for an error.
PAIRED_T = 3.0
IMMATERIAL = 0.5  # moving one parameter by one standard error costs this much NLL
NEGLIGIBLE_SHARE = 0.01
SMALLER_ERRORS = 1.25  # the whole 95% interval of the ratio of errors lies above this

# The paper's words, in points of area.
SIGNIFICANT = 5.0  # "significantly better" is at least this; a "small improvement" is less
SIMILAR = 2.0  # "behave similarly"
NEGLIGIBLE = 0.5  # a "not negligible" gain exceeds this; "uniformly better" may lose this much
# More starts are "very beneficial" if twenty gain this share of what the whole pool gains. They
# cannot be asked for SIGNIFICANT points, since all 951 of the authors' starts gain fewer.
VERY_BENEFICIAL = 0.5
MODERATE_OVERHEAD = 3.0  # five runs with restarts cost at most this many single runs

# Not scored: a few NLLs from the authors' repository (results/bench1/data/param_init), quoted as
# evidence of how their code was run. (problem, parameterisation) -> NLL from the grid start.
STORED_FITS = {
    ("g10_10d/f_1", "invsoftplus"): 295.359101,
    ("g10_10d/g_3", "invsoftplus"): -32.774589,
    ("g10_10d/g_1", "log"): -780.802168,
    ("g10_10d/g_5", "log"): 917.446037,
}
# Not scored either: the median NLL of their 160 refits for Figure 1 (results/bench2).
STORED_MEDIAN_NLL = {"default": 509.6, "improved": 121.7}
