"""How a long run tells its caller what it is doing."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

Progress = Callable[[int, int | None], None]
"""Receives the steps done, and their total if it is known."""


class Reporter:
    """For Python callers: silent, except for warnings. The commands print instead."""

    def status(self, message: str) -> None:
        """Say how far the run has come."""

    def warn(self, message: str) -> None:
        """Say that the result lacks something that the caller may expect."""
        warnings.warn(message, stacklevel=2)

    def error(self, message: str) -> None:
        """Report a failure that the run records and continues after."""

    def task(self, description: str) -> AbstractContextManager[Progress]:
        """Enclose one slow step."""
        return nullcontext(lambda done, total: None)
