"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("averaged_prediction", ".var(axis=0)", ".var(axis=0, ddof=1)"),
    ("metropolis_chain", "start, []", "start, [start]"),
    ("other_prior", "-0.5", "7 - 0.5"),
]

WRONG = [
    ("variance_interval", "1 / large, 1 / small", "small, large", "values of a"),
    ("variance_interval", "1.92", "3.84", "has not risen"),
    (
        "averaged_prediction",
        "zip(rhos, variances, strict=True)",
        "[(rhos.mean(), variances.mean())]",
        "colleague's plug-in",
    ),
    ("averaged_prediction", " + means.var(axis=0)", "", "also disagree"),
    ("metropolis_chain", "        chain.append", "            chain.append", "never stays"),
    ("metropolis_chain", "np.log(rng.random())", "rng.random()", "rule for accepting"),
    ("metropolis_chain", "step * rng", "np.sqrt(step) * rng", "rate of acceptance"),
    ("other_prior", "-0.5", "0.5", "a penalty"),
    ("other_prior", "/ tau)", "/ np.sqrt(tau))", "not a variance"),
]
