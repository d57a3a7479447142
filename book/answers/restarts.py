"""Model answers for the chapter ``restarts``."""


def chance_of_best(P, k):
    """Your formula: for i = 1 to P, the probability that run i is the best of the k drawn."""
    from math import comb

    return [comb(P - i, k - 1) / comb(P, k) for i in range(1, P + 1)]


def perturbation_factor(spread):
    """For your prediction: the factor, either way, within which 95% of the perturbations lie.

    They are normal in log10, with the standard deviation `spread`.
    """
    return 10 ** (1.96 * spread)
