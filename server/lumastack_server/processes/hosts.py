"""Hosts, which carry out calls one at a time and away from the event loop."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from subprocess import PIPE, Popen, TimeoutExpired
from typing import Any, TypeVar

from lumastack_formats.errors import LumastackError
from lumastack_server.processes import shared_memory
from lumastack_server.processes.child import describe_exit, resident_bytes
from lumastack_server.processes.hosting import HostError, State, carry_out, set_up
from lumastack_server.processes.link import Link, Packed
from lumastack_server.settings import Settings

T = TypeVar("T")
_EXIT_SECONDS = 1


class HostLostError(HostError):
    """The host's process has died. A new one may succeed."""


class Host:
    """A thread of this process, for tests and embedding. It cannot stop a call that has begun."""

    def __init__(self, settings: Settings, niceness: int) -> None:
        self._thread = ThreadPoolExecutor(1, "lumastack-host")
        self._state: State = {}
        self._ended = False

    @property
    def is_alive(self) -> bool:
        return not self._ended

    def resident_bytes(self) -> int:
        return 0

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        """Begin `function(state, *arguments)`. A process needs all of them to pickle."""
        return self._thread.submit(self._call, function, arguments)

    def end(self) -> None:
        """It returns at once. Calls that have not begun raise HostLostError."""
        if not self._ended:
            self._ended = True
            self._interrupt()
            self._thread.submit(self._clean_up)
            self._thread.shutdown(wait=False)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        if self._ended:
            raise HostLostError("the solver was ended")
        return carry_out(function, self._state, arguments)

    def _interrupt(self) -> None:
        pass

    def _clean_up(self) -> None:
        self._state.clear()


class ProcessHost(Host):
    """A new interpreter, since JAX cannot be forked. Ending it stops its call at once."""

    _link: Link

    def __init__(self, settings: Settings, niceness: int) -> None:
        super().__init__(settings, niceness)
        self._process: Popen[bytes] | None = None
        self._starting = threading.Lock()
        self._resources = ExitStack()
        self._packer = ThreadPoolExecutor(1, "lumastack-pack")
        self._started = self._thread.submit(self._start, niceness)
        self.submit(set_up, settings)

    @property
    def is_alive(self) -> bool:
        if self._ended or self._process is None:
            return not (self._ended or self._started.done())
        return self._process.poll() is None

    def resident_bytes(self) -> int:
        return resident_bytes(self._process.pid) if self._process else 0

    def _start(self, niceness: int) -> None:
        shared = [made for _ in range(2) if (made := shared_memory.create()) is not None]
        for descriptor in shared:
            self._resources.callback(os.close, descriptor)
        command = [sys.executable, "-P", "-m", "lumastack_server.processes"]
        process = Popen(
            [*command, *map(str, (os.getpid(), niceness, *reversed(shared)))],
            stdin=PIPE,
            stdout=PIPE,
            pass_fds=shared,
        )
        self._resources.enter_context(process)
        assert process.stdin
        assert process.stdout
        self._link = Link(process.stdout, process.stdin, shared)
        self._resources.callback(self._link.close)
        with self._starting:
            self._process = process
        if self._ended:
            process.kill()

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        """Arrays are copied to shared memory while the call before is still running."""
        packing = self._packer.submit(self._pack, function, arguments)

        def free_if_cancelled(call: Future[T]) -> None:
            if call.cancelled() and not packing.cancel():
                with suppress(RuntimeError):  # The host has ended, and its memory with it.
                    self._packer.submit(lambda: self._link.discard(packing.result()))

        call: Future[T] = self._thread.submit(self._exchange, packing)
        call.add_done_callback(free_if_cancelled)
        return call

    def _pack(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Packed:
        try:
            self._started.result()
        except OSError as error:
            raise HostLostError(f"the server cannot start a solver: {error.strerror}") from None
        return self._link.pack((function, arguments))

    def _exchange(self, packing: Future[Packed]) -> Any:
        try:
            packed = packing.result()  # There is no link if that fails.
            self._link.send(packed)
            answer = self._link.receive()
        except (EOFError, OSError):
            assert self._process
            with suppress(TimeoutExpired):
                self._process.wait(_EXIT_SECONDS)  # Its own status tells more than ours.
            self._process.kill()
            raise HostLostError(describe_exit("the solver", self._process.wait())) from None
        if isinstance(answer, LumastackError):
            raise answer
        return answer

    def _interrupt(self) -> None:
        with self._starting:
            if self._process:
                self._process.kill()

    def _clean_up(self) -> None:
        self._packer.shutdown()
        with suppress(OSError):  # What is still buffered cannot be sent.
            self._resources.close()
