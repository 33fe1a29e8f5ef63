"""The errors and the warning that dsgejax raises. Each message names the cause and says what to try."""


class DsgeError(Exception):
    """Base class of every error that dsgejax raises on purpose."""


class ModelError(DsgeError):
    """The model's definition, or the file that holds it, cannot be used."""


class UnknownNameError(DsgeError, LookupError):
    """A variable, shock, parameter or label does not exist."""

    advice = ""


class PriorError(DsgeError):
    """A prior is impossible, or a value lies outside its prior."""


class SolutionError(DsgeError):
    """The model has no unique stable solution at these parameter values."""


class SteadyStateError(SolutionError):
    """No steady state was found, or the one given does not solve the equations."""


class BlanchardKahnError(SolutionError):
    """The model is indeterminate, has no stable solution, or fails the rank condition."""


class DataError(DsgeError):
    """The data cannot be read, or do not fit the model."""


class LikelihoodError(DsgeError):
    """The likelihood does not exist: stochastic singularity, or a unit root under a stationary start."""


class EstimationError(DsgeError):
    """An estimation cannot start or finish."""


class RequestError(DsgeError, ValueError):
    """An argument asks for something that cannot be done."""


class StorageError(DsgeError):
    """A result cannot be written, or a saved one cannot be opened."""


class DsgeWarning(UserWarning):
    """A result was produced, but should not be trusted without a look."""


class ResultWarning(DsgeWarning):
    """A doubt about a fit or a mode, which the result also states when it is printed."""
