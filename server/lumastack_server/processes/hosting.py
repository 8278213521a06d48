"""Inside a host's process: carry out each call that arrives, and exit when the server has gone."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import psutil

from lumastack_formats.errors import InputError, LumastackError
from lumastack_server.budget import out_of_memory
from lumastack_server.processes.link import Link
from lumastack_server.settings import Settings
from lumastack_server.telemetry.logs import configure_logging
from lumastack_solvers.xla.kernel import keep_compiled_solvers

State = dict[str, Any]
"""What a host keeps from call to call. Each function that it calls takes this first."""

_POLL_SECONDS = 0.5
_log = logging.getLogger(__name__)


class HostError(LumastackError):
    """A call failed through no fault of its input. The log has the traceback."""


def carry_out(function: Callable[..., Any], state: State, arguments: tuple[Any, ...]) -> Any:
    """It raises only errors that are fit to show to a client, and that can be pickled."""
    try:
        return function(state, *arguments)
    except InputError as error:
        raise InputError(str(error)) from None
    except LumastackError as error:
        raise HostError(str(error)) from None
    except Exception as error:
        if refusal := out_of_memory(error):
            raise refusal from None
        _log.exception("a solver failed")
        raise HostError(f"the solver failed: {error!r}") from None


def set_up(_: State, settings: Settings) -> None:
    configure_logging(settings)
    keep_compiled_solvers(settings.cache_dir)


def answer_calls(link: Link, server: int) -> NoReturn:
    """`server` is the id of its process."""
    threading.Thread(target=_exit_with, args=[server], daemon=True).start()
    state: State = {}
    with suppress(EOFError, OSError):
        while True:
            link.send(_answer(state, *link.receive()))
    os._exit(0)


def _exit_with(server: int) -> NoReturn:
    """A solve must end however the server dies."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(server)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    os._exit(0)


def _answer(state: State, function: Callable[..., Any], arguments: tuple[Any, ...]) -> object:
    try:
        return carry_out(function, state, arguments)
    except LumastackError as error:
        return error
