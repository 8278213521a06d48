"""Inside the worker process: orders arrive on standard input, and reports leave on its output."""

import logging
import os
import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import NoReturn

from lumastack_formats.errors import LumastackError
from lumastack_formats.layers.file import LayersFile
from lumastack_formats.media.limits import limited
from lumastack_formats.media.writing import write_layers_video
from lumastack_formats.protocol.documents import one_line
from lumastack_server.jobs.failures import ClusterLostError, cannot_store
from lumastack_server.jobs.orders import (
    ORDER,
    Failure,
    Order,
    Postponed,
    Previewed,
    PreviewOrder,
    Report,
    Setup,
    Started,
)
from lumastack_server.jobs.run import Run
from lumastack_server.jobs.runners import LocalRunner, Runner
from lumastack_server.jobs.solving import Solver
from lumastack_server.settings import load_settings
from lumastack_server.telemetry.logs import configure_logging
from lumastack_solvers.model.viewing import simulate
from lumastack_solvers.xla.kernel import keep_compiled_solvers

_log = logging.getLogger(__name__)


def work(setup: Setup) -> NoReturn:
    # Whatever a library prints must not be taken for a report.
    reports = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1, encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    configure_logging(load_settings())

    def report(message: Report) -> None:
        try:
            reports.write(message.model_dump_json() + "\n")
        except OSError:
            os._exit(0)

    configure_logging(load_settings(log_level=setup.log_level, log_format=setup.log_format))
    orders: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()
    keep_compiled_solvers(setup.cache_dir)
    runner = _runner(setup) if setup.solves else None
    report(Started(pid=os.getpid()))
    with limited(pixels=setup.max_pixels, frames=setup.max_frames):
        while True:
            report(_execute(ORDER.validate_json(orders.get()), runner, report))


def _listen(orders: SimpleQueue[bytes]) -> None:
    """Read orders, and exit when the pipe closes, which it does however the server dies."""
    with os.fdopen(os.dup(sys.stdin.fileno()), "rb") as pipe:
        for line in pipe:
            orders.put(line)
    os._exit(0)


def _runner(setup: Setup) -> Runner:
    if setup.cluster is None:
        return LocalRunner(Solver(setup.cache_dir, setup.max_compiled_shapes))
    from lumastack_server.cluster.runner import ClusterRunner

    return ClusterRunner(setup.cluster)


def _execute(
    order: Order | PreviewOrder, runner: Runner | None, report: Callable[[Report], None]
) -> Report:
    try:
        if isinstance(order, Order):
            assert runner is not None
            return Run(order, runner, report).carry_out()
        with LayersFile(order.layers) as stored:
            write_layers_video(stored, order.preview, simulate)
        return Previewed(preview=order.preview)
    except ClusterLostError as error:
        return Postponed(waiting_for=one_line(str(error)))
    except LumastackError as error:
        # The error for a file that cannot be created names its path, which clients must not see.
        if isinstance(cause := error.__context__, OSError) and ".partial" in str(cause.filename):
            return Failure(error=one_line(cannot_store("the result", cause)))
        return Failure(error=one_line(str(error)))
    except OSError as error:
        return Failure(error=one_line(cannot_store("the result", error)))
    except Exception as error:
        _log.exception("rendering failed")
        return Failure(error=one_line(f"rendering failed: {error!r}"))
