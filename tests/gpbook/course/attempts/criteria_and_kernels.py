"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("quadratic_coverage", "1.96", "2"),
]

WRONG = [
    ("quadratic_coverage", ', "criterion": criterion', "", "other criterion"),
    ("quadratic_coverage", '"trend": "quadratic", ', "", "Check the trend"),
    ("long_slope", "np.log(10)", "np.log10(10)", "natural one"),
    ("long_slope", ".criterion_value", ".nll", "slope of the NLL"),
    ("WendlandKernel", "np.maximum(1 - h, 0)", "(1 - h)", "What about beyond"),
    ("WendlandKernel", "-20", "20", "says that it rises"),
    ("linear_advantage", ".criterion_value", ".nll", "compare the NLLs"),
    ("linear_advantage", '("constant", "linear")', '("linear", "constant")', "should be positive"),
]
