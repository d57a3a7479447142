"""What a fit found, as plain values."""

from dataclasses import dataclass
from typing import Any, Literal

from gpcore.estimation.options import Options
from gpcore.kernels import Kernel
from gpcore.model.validation import CrossValidation
from gpcore.numerics.arrays import Array
from gpcore.numerics.transform import Transform
from gpcore.selection.choice import Candidate

Status = Literal["converged", "at_bound", "precision_limit", "no_maximum", "not_converged"]


@dataclass(frozen=True)
class Report:
    """How the estimation ended, and what to be careful about."""

    status: Status
    nll_error: float  # the estimated rounding error of the NLL
    jitter: float  # added to the diagonal, relative to the variance
    solver: str  # "direct", "split" or "extended"
    noise: str  # "none", "known" or "estimated"
    cautions: tuple[str, ...]  # sentences
    at_bounds: tuple[str, ...]  # names of parameters
    comparison: tuple[Candidate, ...]  # empty unless kernel="auto"
    n_evaluations: int


@dataclass(frozen=True, eq=False)
class Calibration:
    """The factor on a model's deviations, and the refitted folds that it rests on."""

    factor: float
    k: int
    folds: CrossValidation  # as they were before the factor


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """All that is printed or saved of a model. `GaussianProcess` adds what it can compute."""

    X: Array  # shape (n, d), after merging repeated rows
    y: Array
    kernel: Kernel  # with its shape parameter filled in
    lengthscales: Array  # one per input; infinite for an ignored one
    variance: float
    noise_variance: float | Array
    trend_coefficients: Array  # of 1, x_0, x_1, ..., x_0^2, x_0 x_1, ...
    nll: float  # includes the (n/2) log(2 pi) term
    criterion_value: float
    report: Report
    input_names: tuple[str, ...] | None
    output_name: str | None
    options: Options
    degree: int | None  # of the split solver; None for the direct one, and -1 for the extended
    scales: Transform | None = None  # on which the process lives, and its parameters are given
    calibration: Calibration | None = None

    @property
    def trend(self) -> str:
        """The name of the trend."""
        return self.options.trend

    @property
    def criterion(self) -> str:
        """The name of the criterion that was minimised."""
        return self.options.criterion

    @property
    def parameters(self) -> dict[str, Any]:
        """The covariance parameters, by the names that `bounds`, `start` and a prior use."""
        names = ("lengthscales", "variance", "noise_variance")
        values = {name: getattr(self, name) for name in names}
        if self.kernel.shape is not None:
            values[self.kernel.shape.name] = getattr(self.kernel, self.kernel.shape.name)
        return values
