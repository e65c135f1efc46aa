"""The exceptions and the warning of the package."""


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


class BackendError(RuntimeError):
    """The back end cannot run the job: a package, a driver, a device or memory is missing."""


class TooLargeError(BackendError, InputError):
    """The job does not fit in memory, which a smaller input or a larger machine would mend."""


class DeviceFullError(TooLargeError):
    """The memory that is short is a device's, so the host may still manage."""


class SeriationWarning(UserWarning):
    """The input is legal, but the order found may not be what the caller expects."""
