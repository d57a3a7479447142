"""Fitting, and the fitted process."""

from functools import partial

from gpcore import _aliases

__getattr__ = partial(_aliases.attribute, __name__)
