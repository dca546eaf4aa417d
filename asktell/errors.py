"""Every error that asktell raises on purpose. `code` is the error's name on the wire."""


class AsktellError(Exception):
    """The base of all of asktell's errors."""

    code = "internal"


class InputError(AsktellError, ValueError):
    """An argument, file or message is wrong. Nothing was changed."""

    code = "bad_request"


class TooLargeError(InputError):
    """A stated limit was passed."""

    code = "too_large"


class UnknownIdError(InputError):
    """A result was told for an id that was never handed out."""

    code = "unknown_id"


class ConflictError(InputError):
    """A finished run was told a different result, or a study exists with other settings."""

    code = "conflict"


class StorageError(AsktellError):
    """The study's file could not be read or written. The call was not applied."""

    code = "storage"


class NoReplyError(AsktellError):
    """The server did not answer in time."""
