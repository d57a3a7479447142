"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "variance_interval",
        None,
        """
        from scipy.special import lambertw
        from scipy.stats import chi2

        z = -np.exp(-1 - chi2.ppf(0.95, 1) / n)
        return [-1 / lambertw(z, branch).real for branch in (-1, 0)]
        """,
    ),
    (
        "variance_interval",
        None,
        """
        a = np.linspace(0.01, 10, 100_000)
        inside = 1 / a[n / 2 * (a - 1 - np.log(a)) < 1.92]
        return inside.min(), inside.max()
        """,
    ),
    ("averaged_prediction", ".var(axis=0)", ".var(axis=0, ddof=1)"),
    (
        "averaged_prediction",
        None,
        """
        first = second = 0
        for rho, variance in zip(rhos, variances):
            p = gp.refit(lengthscales=[rho], variance=variance).predict(x_new)
            first += p.mean / len(rhos)
            second += (p.std**2 + p.mean**2) / len(rhos)
        return first, second - first**2
        """,
    ),
    ("metropolis_chain", "start, []", "start, [start]"),
    (
        "metropolis_chain",
        None,
        """
        chain = [start]
        for jump, u in zip(rng.normal(0, step, n_steps), rng.uniform(size=n_steps)):
            ratio = np.exp(log_density(chain[-1] + jump) - log_density(chain[-1]))
            chain.append(chain[-1] + jump * (u < min(1, ratio)))
        return chain[1:]
        """,
    ),
    ("other_prior", "-0.5", "7 - 0.5"),
    (
        "other_prior",
        None,
        """
        from scipy.stats import norm

        return norm.logpdf(np.log(parameters["lengthscales"]), np.log(centre), tau)
        """,
    ),
]

WRONG = [
    ("variance_interval", "1 / large, 1 / small", "small, large", "values of a"),
    ("variance_interval", "1.92", "3.84", "has not risen"),
    ("variance_interval", "1.92", "1.645", ""),
    (
        "averaged_prediction",
        "zip(rhos, variances, strict=True)",
        "[(rhos.mean(), variances.mean())]",
        "colleague's plug-in",
    ),
    ("averaged_prediction", " + means.var(axis=0)", "", "also disagree"),
    ("averaged_prediction", "means.var(axis=0)", "means.std(axis=0)", ""),
    ("metropolis_chain", "        chain.append", "            chain.append", "never stays"),
    ("metropolis_chain", "np.log(rng.random())", "rng.random()", "rule for accepting"),
    ("metropolis_chain", "step * rng", "np.sqrt(step) * rng", "rate of acceptance"),
    (
        "metropolis_chain",
        None,
        """
        chain = [start]
        for jump, u in zip(rng.normal(0, step, n_steps), rng.uniform(size=n_steps)):
            ratio = np.exp(log_density(chain[-1] + jump) - log_density(start))
            chain.append(chain[-1] + jump * (u < ratio))
        return chain[1:]
        """,
        "",
    ),
    (
        "metropolis_chain",
        None,
        """
        chain = [start]
        for jump, u in zip(rng.uniform(-step, step, n_steps), rng.uniform(size=n_steps)):
            ratio = np.exp(log_density(chain[-1] + jump) - log_density(chain[-1]))
            chain.append(chain[-1] + jump * (u < ratio))
        return chain[1:]
        """,
        "",
    ),
    ("other_prior", "-0.5", "0.5", "a penalty"),
    ("other_prior", "/ tau)", "/ np.sqrt(tau))", "not a variance"),
    (
        "other_prior",
        None,
        'return -0.5 * ((np.log(parameters["lengthscales"]) - centre) / tau) ** 2',
        "",
    ),
]
