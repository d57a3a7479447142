"""The libraries that are compared: what is installed, and everything that is set for each."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

__all__ = ["ALL_LIBRARIES", "LIBRARIES", "NOISY_PEERS", "PEERS", "TABLE1_PEERS", "Library"]


@dataclass(frozen=True)
class Library:
    """One row of the comparison.

    ``requirements`` fill the library's own environment. With none, it runs in the current one.
    ``form`` says whether its Matérn kernel is a function of one scaled distance (radial) or a
    product over the inputs. ``settings`` says what the adapter sets and which defaults matter.
    ``standardise`` gives it inputs of unit standard deviation, not the unit cube: the better
    scale for a library that starts every length scale at 1 and takes a long first step.
    ``kernels`` holds the adapter's options for each other kernel that the library may choose:
    those of gpcore's ``kernel="auto"`` that it offers.
    """

    label: str
    adapter: str
    requirements: tuple[str, ...]
    form: str
    settings: str
    options: dict[str, Any] = field(default_factory=dict)
    standardise: bool = False
    kernels: tuple[dict[str, Any], ...] = ()


def _kernels(*smoothnesses: float | None, products: tuple[float, ...] = ()) -> tuple[Any, ...]:
    own_form = [{"nu": nu} for nu in smoothnesses]  # None is the squared exponential
    return (*own_form, *({"nu": nu, "product": True} for nu in products))


PEERS: dict[str, Library] = {
    "scikit-learn": Library(
        "scikit-learn",
        "scikit_learn",
        ("scikit-learn==1.9.1",),
        "radial",
        "A constant times a Matérn kernel. Zero mean, 1e-10 on the diagonal, one run of L-BFGS-B, "
        "parameters between 1e-5 and 1e5.",
        standardise=True,
        kernels=_kernels(1.5, 3.5, 4.5, None),
    ),
    "gpy": Library(
        "GPy",
        "gpy",
        ("GPy==1.16.1", "matplotlib"),
        "radial",
        "Zero mean, noise estimated, one run of L-BFGS-B.",
        standardise=True,
        kernels=_kernels(1.5, None, products=(1.5, 2.5)),
    ),
    "gpytorch": Library(
        "GPyTorch",
        "gpytorch",
        ("gpytorch==1.15.2", "torch==2.13.0"),
        "radial",
        "It has no default fit: the model and Adam optimiser (rate 0.1) of its tutorial, in double "
        "precision, for 1,000 steps. Constant mean, noise estimated above 1e-4.",
        kernels=_kernels(1.5, None, products=(1.5, 2.5)),
    ),
    "gpflow": Library(
        "GPflow",
        "gpflow",
        # GPflow needs numpy 1, with which TensorFlow 2.22 crashes.
        ("gpflow==2.11.2", "tensorflow==2.19.1", "tf-keras==2.19.0"),
        "radial",
        "Zero mean, noise estimated above 1e-6, one run of L-BFGS-B.",
        standardise=True,
        kernels=_kernels(1.5, None, products=(1.5, 2.5)),
    ),
    "openturns": Library(
        "OpenTURNS",
        "openturns",
        ("openturns==1.28", "numpy"),
        "radial",
        "GaussianProcessFitter with a constant basis. One run of COBYLA, length scales at most "
        "twice the range of the inputs.",
        kernels=_kernels(1.5, 3.5, 4.5, None, products=(1.5, 2.5, 3.5)),
    ),
    "libkriging": Library(
        "libKriging",
        "libkriging",
        ("pylibkriging==1.2.2",),
        "product",
        "Constant mean, one run of BFGS, length scales at most ten times the range of the inputs.",
        kernels=_kernels(1.5, None),
    ),
    "smt": Library(
        "SMT",
        "smt",
        ("smt==2.15.0",),
        "product",
        "KRG, with its printing off. Constant mean, truncated Newton from ten starts.",
        kernels=_kernels(1.5, None),
    ),
    "egobox": Library(
        "egobox",
        "egobox",
        ("egobox==1.0.0", "numpy"),
        "product",
        "Gpx, with seed 0. Constant mean, ten starts of at most 50 evaluations, length scales "
        "at most 100 standard deviations of the inputs.",
        kernels=({"choose": True},),
    ),
    "gpmp": Library(
        "gpmp",
        "gpmp",
        ("gpmp==0.9.39",),
        "radial",
        "The example of its README, on the numpy backend: constant mean, restricted likelihood.",
        kernels=_kernels(1.5, 3.5, 4.5, None),
    ),
}


def _with_noise(name: str, settings: str, **changes: Any) -> Library:
    return replace(PEERS[name], settings=settings, options={"noisy": True}, **changes)


# The contest on noisy data. GPy, GPyTorch and GPflow estimate the noise in every contest.
NOISY_PEERS: dict[str, Library] = PEERS | {
    "scikit-learn": _with_noise("scikit-learn", "A WhiteKernel is added."),
    "openturns": _with_noise(
        "openturns", "Its nugget factor is activated, and truncated Newton replaces COBYLA."
    ),
    "libkriging": _with_noise("libkriging", 'noise="nugget".'),
    "smt": _with_noise("smt", "eval_noise=True, starting from 0.01."),
    "egobox": _with_noise(
        "egobox",
        "SparseGpx, with every point as an inducing point. Zero mean.",
        kernels=_kernels(1.5, None),
    ),
    "gpmp": _with_noise("gpmp", "A noise term is added to the covariance, starting from 0.01."),
    "hetgpy": Library(
        "hetGPy",
        "hetgpy",
        ("hetgpy==1.0.6",),
        "product",
        "homGP. Constant mean, one run of L-BFGS-B, length scales within its automatic bounds.",
        kernels=_kernels(1.5, None),
    ),
}

TABLE1_PEERS = ("scikit-learn", "gpy", "gpytorch", "gpflow", "openturns")

LIBRARIES: dict[str, Library] = PEERS | {
    "gpcore": Library("gpcore", "gpcore", (), "radial", "`gpcore.fit(X, y)`."),
    "gpcore-auto": Library(
        "gpcore, auto",
        "gpcore",
        (),
        "chosen",
        '`gpcore.fit(X, y, kernel="auto")`.',
        {"kernel": "auto"},
    ),
}

# LIBRARIES enter every contest. hetGPy is made for noisy data, and enters that one alone.
ALL_LIBRARIES: dict[str, Library] = LIBRARIES | {"hetgpy": NOISY_PEERS["hetgpy"]}
