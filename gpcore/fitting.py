"""The steps of a fit, from the user's arrays and options to its result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpcore.arguments import inputs, options, repeats, transforms
from gpcore.diagnostics import diagnosis
from gpcore.estimation.criteria import maximum_likelihood
from gpcore.estimation.estimator import Counter, Estimator
from gpcore.model.posterior import Posterior, design_for, posterior_on
from gpcore.model.report import Report, Result
from gpcore.numerics import threads
from gpcore.numerics.arrays import frozen
from gpcore.numerics.transform import Transform
from gpcore.selection.choice import Choice
from gpcore.selection.factorial import refit_with_lower_bound
from gpcore.selection.kernel import choose_kernel, first_kernel
from gpcore.selection.noise import choose_noise
from gpcore.selection.transform import choose_transform


def run(
    X: Any,
    y: Any,
    input_names: Sequence[str] | None,
    output_name: str | None,
    progress: Callable[[int, float], object] | None,
    **arguments: Any,
) -> tuple[Result, Posterior]:
    """Check the arguments of `fit`, estimate the parameters, and say how that went."""
    input_names = inputs.column_names(X) if input_names is None else input_names
    output_name = (inputs.column_names(y) or [None])[0] if output_name is None else output_name
    X, y = inputs.training_data(X, y)
    names = inputs.checked_names(input_names, X.shape[1])
    asked = options.check(*X.shape, **arguments)
    keep, noise, notes = repeats.merge(X, y, asked.noise, ~np.isinf(asked.lengthscales))
    X, y = frozen(X[keep]), frozen(y[keep])
    asked = replace(asked, noise=asked.noise.at(keep))
    notes += transforms.check(X, y, asked)
    scales = asked.transform if isinstance(asked.transform, Transform) else None

    with threads.suited_to(len(y)):
        design = design_for(X, y, asked, scales)
        estimator = Estimator(design, asked, Counter(progress))
        best = Choice(estimator, choose_noise(estimator, first_kernel(asked), noise), (), scales)
        best = refit_with_lower_bound(best)
        best = choose_kernel(best, noise)._replace(transform=scales)
        best = choose_transform(best, X, y, noise)
        estimator, estimate, comparison, scales = best
        design, jacobian = estimator.design, scales.log_jacobian(y) if scales else 0.0
        solver = estimate.solver(design)
        standard_variance = estimate.variance / design.y_scale**2
        error = solver.error(
            maximum_likelihood(solver, (standard_variance,) * 2).W, standard_variance
        )
        report = Report(
            status=diagnosis.status(estimate),
            nll_error=error,
            jitter=estimate.jitter,
            solver=solver.kind.name,
            noise=estimate.noise.kind,
            cautions=(*notes, *diagnosis.cautions(estimate, solver, asked, y, names, keep, scales)),
            at_bounds=tuple(name for name, _ in estimate.at_bounds),
            comparison=comparison,
            n_evaluations=estimator.counter.evaluations,
        )
        posterior = posterior_on(scales, solver, estimate.variance, asked)
        result = Result(
            X=X,
            y=y,
            kernel=estimate.kernel,
            lengthscales=frozen(estimate.lengthscales),
            variance=estimate.variance,
            noise_variance=estimate.noise.variance,
            trend_coefficients=frozen(posterior.trend_coefficients()),
            nll=estimate.nll(solver) - jacobian,
            criterion_value=estimate.value + estimator.offset - jacobian,
            report=report,
            input_names=names,
            output_name=None if output_name is None else str(output_name),
            options=asked,
            degree={"direct": None, "extended": -1}.get(solver.kind.name, solver.kind.degree),
            scales=scales,
        )
    return result, posterior
