"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "merged_replicates",
        "return inputs, averages, noise_variance / counts",
        "return inputs[::-1], averages[::-1], noise_variance / counts[::-1]",
    ),
    ("allowed_noise", "stds[rise <= 1.92]", "sorted(stds[rise < 1.96**2 / 2])"),
]

WRONG = [
    ("pure_error", "len(y) - len(inputs)", "len(y)", "too small on average"),
    ("pure_error", "len(y) - len(inputs)", "len(y) - 1", "its own average"),
    (
        "merged_replicates",
        "noise_variance / counts",
        "noise_variance + 0 * counts",
        "as noisy as one",
    ),
    ("merged_replicates", "/ counts", "/ np.sqrt(counts)", "standard deviation"),
    ("allowed_noise", "noise=std**2", "noise=std", "a variance"),
    (
        "allowed_noise",
        "noise=std**2",
        "noise=std**2, lengthscales=gp.lengthscales, variance=gp.variance",
        "estimated again",
    ),
    ("allowed_noise", "rise <= 1.92", "rise - rise.min() <= 1.92", "From which NLL"),
    ("allowed_noise", "1.92", "3.84", "how far"),
    ("allowed_noise", "stds[rise <= 1.92]", "stds[rise <= 1.92][[0, -1]]", "only the ends"),
]
