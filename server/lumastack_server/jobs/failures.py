"""Errors that stop a job, with messages for the user who submitted it."""

from lumastack_formats.errors import LumastackError


class UnknownJobError(LumastackError):
    pass


class ClusterLostError(LumastackError):
    """The scheduler has gone. That is not the job's fault, so it waits."""


def cannot_store(what: str, error: OSError) -> str:
    return (
        f"the server cannot store {what} ({error.strerror or error}): "
        "delete old jobs, or make room in its data folder"
    )
