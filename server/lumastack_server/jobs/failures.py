"""Errors that stop a job, with messages for the user who submitted it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from lumastack_formats.errors import InputError, LumastackError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class UnknownJobError(LumastackError):
    pass


class UnreadableRecordError(LumastackError):
    pass


class ClusterLostError(LumastackError):
    """The scheduler has gone. That is not the job's fault, so it waits."""


def cannot_store(what: str, error: OSError) -> str:
    return (
        f"the server cannot store {what} ({error.strerror or type(error).__name__}): "
        "delete old jobs, or make room in its data folder"
    )


def storage_fault(error: BaseException) -> OSError | None:
    """The failure of the data folder behind an error, which a writer may have wrapped."""
    if isinstance(error, OSError):
        return error
    cause = error.__context__
    while cause is not None:
        if isinstance(cause, OSError) and (
            cause.errno in _NO_ROOM or ".partial" in str(cause.filename)
        ):
            return cause
        cause = cause.__context__
    return None


@contextmanager
def as_os_error() -> Iterator[None]:
    """`replacing` reports a file that cannot be created as an InputError, with its path."""
    try:
        yield
    except InputError as error:
        raise storage_fault(error) or OSError(errno.EIO, "a file cannot be created") from None
