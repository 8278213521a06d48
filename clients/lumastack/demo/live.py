"""Publish frames as fast as the solver takes them, to a virtual agent."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from lumastack.client import Client
from lumastack_agent.run import run_agent
from lumastack_formats.display import Display
from lumastack_formats.errors import LumastackError
from lumastack_formats.image.frame import Frame

_STREAM = "demo"
_TIMEOUT_SECONDS = 60


@dataclass(frozen=True)
class LiveResult:
    sent: int
    presented: int
    frames_per_second: float
    """The rate at which the agent presented distinct frames."""


def stream_to_agent(
    client: Client,
    frames: Sequence[Frame],
    display: Display,
    method: str | None,
    options: Mapping[str, Any],
    report: Callable[[int, int], None],
) -> LiveResult:
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        agent = pool.submit(
            run_agent, _STREAM, server=client.url, virtual=True, until_end=True, stop=stop
        )
        try:
            _wait_for(lambda: agent.done() or any(each.subscribers for each in client.streams()))
            with client.publish(_STREAM, display, method, **options) as publisher:
                for frame in frames:
                    publisher.send(frame)
                    report(publisher.sent, len(frames))
            _wait_for(agent.done)
        finally:
            stop.set()
    summary = agent.result()
    return LiveResult(publisher.sent, summary.frames, summary.frames_per_second)


def _wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise LumastackError(f"the virtual agent gave no answer in {_TIMEOUT_SECONDS} s")
        time.sleep(0.02)
