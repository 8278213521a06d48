"""Hand a job's chunks to a Dask scheduler, which places them and replaces any that are lost."""

import logging
import pickle
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import dask
import distributed

from lumastack_formats.errors import LumastackError
from lumastack_server.cluster.parcel import Parcel
from lumastack_server.cluster.tasks import solve_chunk
from lumastack_server.cluster.workers import RESOURCE
from lumastack_server.jobs.failures import ClusterLostError
from lumastack_server.jobs.runners import Collect
from lumastack_server.jobs.solving import Task
from lumastack_server.jobs.turn import checkpoint

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_RESULT_POLL_SECONDS = 0.005
_ANSWER_SECONDS = 5
_log = logging.getLogger(__name__)


class ClusterRunner:
    """The constructor blocks, with no timeout, until the scheduler answers and has a worker."""

    def __init__(self, address: str) -> None:
        # Frames travel inside their task, where the scheduler keeps them if a worker dies.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"})
        self._address = address
        self._client = self._connect()
        self._workers = 1
        with suppress(ClusterLostError):
            self.workers()

    def workers(self) -> int:
        """Ask the scheduler. One that is too slow to answer counts as having none."""
        with self._detecting_lost_scheduler():
            try:
                self._workers = _count_workers(self._client)
            except TimeoutError:
                return 0
        return self._workers

    def room(self) -> int:
        """The most tasks in flight: one for each worker, and one more in transit."""
        return self._workers + 1

    def begin(self, task: Task) -> Collect:
        # As bytes it is one argument. Dask would search a structure for tasks, and copy it.
        parcel = pickle.dumps(Parcel.of(task))
        first = task.chunk.first
        with self._detecting_lost_scheduler():
            # A still, or any job's first chunk, passes the chunks that wait at a worker.
            future = self._client.submit(
                solve_chunk, parcel, pure=False, resources={RESOURCE: 1}, priority=int(first == 0)
            )

        def collect(output: BinaryIO, _: object) -> None:
            try:
                with self._detecting_lost_scheduler():
                    while not future.done():
                        checkpoint()
                        time.sleep(_RESULT_POLL_SECONDS)
                    solved = future.result()
            except distributed.KilledWorker as error:
                raise LumastackError(
                    f"the chunk from frame {first} crashed {error.allowed_failures + 1} workers: "
                    "memory may be short, and their logs say more"
                ) from None
            output.write(solved)

        return collect

    def _connect(self) -> Any:
        while True:
            client: Any = None
            try:
                client = distributed.Client(  # type: ignore[no-untyped-call]
                    self._address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
                if not _count_workers(client):
                    _log.warning("jobs wait for `lumastack worker %s`", self._address)
                while not _count_workers(client):
                    time.sleep(_POLL_SECONDS)
            except OSError as error:
                _log.warning("jobs wait for the scheduler at %s: %s", self._address, error)
                if client:
                    with suppress(OSError):
                        client.close(timeout=_ANSWER_SECONDS)
                time.sleep(_POLL_SECONDS)
            else:
                return client

    @contextmanager
    def _detecting_lost_scheduler(self) -> Iterator[None]:
        lost = ClusterLostError(f"the scheduler at {self._address} is out of reach")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (CancelledError, OSError) as error:
            raise lost from error
        except Exception as error:
            if self._client.status != "running":
                raise lost from error
            raise


def _count_workers(client: Any) -> int:
    """Count the workers that `lumastack worker` started."""
    if client.status != "running":
        raise ConnectionError("the connection was lost")
    identity = client.sync(
        client.scheduler.identity, n_workers=-1, callback_timeout=_ANSWER_SECONDS
    )
    workers = identity["workers"].values()
    return sum(RESOURCE in worker["resources"] for worker in workers)
