"""The Kalman likelihood and smoother, with missing values and regime breaks."""

from ._likelihood import log_likelihood

__all__ = ["log_likelihood"]
