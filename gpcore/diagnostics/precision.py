"""What a fit says when it has reached the limit of precision."""

from gpcore.estimation.estimator import Solution
from gpcore.kernels import double_double
from gpcore.solvers import extended


def cautions(estimate: Solution, n: int) -> list[str]:
    """Say what was done about crowded points, and why 32 digits were not tried."""
    found = []
    if estimate.nugget_std:
        found.append(
            "Some points crowd so closely that their neighbours determine them to within rounding, "
            "which distorts the criterion. The parameters were therefore estimated as if y had "
            f"a further noise with a standard deviation of {estimate.nugget_std:.1g}. The predictions "
            "use every point, without that noise."
        )
    if estimate.at_limit and estimate.polynomial is None:
        if not double_double.serves(estimate.kernel):
            found.append(
                "The extended solver, which works to 32 digits, does not know this kernel. It "
                "knows the built-in ones, but of the Matérn family only nu = 1/2, 3/2, ..., 23/2."
            )
        elif n > extended.MOST_POINTS:
            found.append(
                "The extended solver, which works to 32 digits, is not tried on more than "
                f"{extended.MOST_POINTS} points, because it is slow. To try it, raise "
                "gpcore.solvers.extended.MOST_POINTS."
            )
    return found
