"""Every way in which repairshop refuses a request."""

from typing import Any


class RepairShopError(Exception):
    """The base of every refusal. Its message names the cause and, where there is one, the cure."""


class ModelError(RepairShopError):
    """The model, or the file that holds it, is wrong."""


class LogError(RepairShopError):
    """A maintenance log cannot be read without a guess, or holds too little to estimate from."""


class OptionError(RepairShopError):
    """An option of a function or a command is wrong."""


class UnsupportedError(RepairShopError):
    """The model is sound, but this engine cannot honour some part of it."""


class TooLargeError(RepairShopError):
    """The model passes a stated limit of the engine."""


class NoSteadyStateError(RepairShopError):
    """The shop has no one steady state to report, most often because it has a trap."""


class SolverError(RepairShopError):
    """A solution failed the check of its residual."""


class DisagreementError(RepairShopError):
    """Two engines disagree on a model, so nothing may be built on it."""

    def __init__(self, message: str, report: Any = None) -> None:
        super().__init__(message)
        self.report = report
        """The `Validation` that shows it."""
