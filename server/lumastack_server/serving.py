"""Run the service on uvicorn until it is told to stop."""

import ipaddress
import logging
import os
import socket
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

import uvicorn

from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.protocol.wire import MAX_MESSAGE_BYTES
from lumastack_server.app import create_app
from lumastack_server.http.connections import WebSocketProtocol, http_protocol
from lumastack_server.http.tls import server_context
from lumastack_server.jobs.queue import JobQueue
from lumastack_server.processes.hosts import ProcessHost
from lumastack_server.processes.pool import Pool
from lumastack_server.settings import Settings
from lumastack_server.streams.hub import Hub
from lumastack_server.telemetry.logs import configure_logging
from lumastack_solvers.xla.device import keep_freed_memory

_log = logging.getLogger(__name__)


def serve(settings: Settings, on_listening: Callable[[str], None] | None = None) -> None:
    """Serve until SIGINT or SIGTERM. `on_listening` is given the URL once requests are taken."""
    settings.check_access()
    tls = server_context(settings)
    # Each stream brings threads, and a heap for each would keep its freed frames for ever.
    keep_freed_memory(one_heap=True)
    pool = Pool(settings, ProcessHost)
    with _bind(settings) as listener, ExitStack() as stack:
        configure_logging(settings)
        jobs = stack.enter_context(closing(JobQueue(settings, pool.budget)))
        if not tls and not _is_loopback(listener.getsockname()[0]):
            _log.warning("tokens cross the network unencrypted: set LUMASTACK_TLS_CERTIFICATE")
        hub = Hub(settings, pool)
        config = uvicorn.Config(
            create_app(jobs, hub, settings),
            lifespan="on",
            log_config=None,
            access_log=False,
            server_header=False,
            ssl_context_factory=(lambda *_: tls) if tls else None,
            timeout_graceful_shutdown=5,
            http=http_protocol(settings),
            ws=WebSocketProtocol,
            ws_ping_interval=settings.ping_seconds,
            ws_ping_timeout=settings.ping_seconds,
            ws_max_size=MAX_MESSAGE_BYTES,
            # Deflate runs on the event loop, and takes longer than solving the frame.
            ws_per_message_deflate=False,
        )
        with suppress(KeyboardInterrupt):
            _Server(config, jobs, hub, on_listening).run([listener])


class _Server(uvicorn.Server):
    def __init__(
        self,
        config: uvicorn.Config,
        jobs: JobQueue,
        hub: Hub,
        on_listening: Callable[[str], None] | None,
    ) -> None:
        super().__init__(config)
        self._jobs = jobs
        self._hub = hub
        self._on_listening = on_listening

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        assert sockets
        host, port = sockets[0].getsockname()[:2]
        scheme = "https" if self.config.is_ssl else "http"
        url = f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
        _log.info("listening", extra={"url": url})
        if self._on_listening:
            self._on_listening(url)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        _log.info("stopping")
        # uvicorn waits for open responses and sockets before it tells the application to stop.
        self._jobs.dismiss_watchers()
        self._hub.stop()
        await super().shutdown(sockets)


def _bind(settings: Settings) -> socket.socket:
    try:
        addresses = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"cannot find the host {settings.host!r}: give an address") from None
    family, _, _, _, address = min(addresses, key=lambda found: found[0] != socket.AF_INET)
    if settings.token is None and not _is_loopback(address[0]):
        raise InputError(
            f"listening on {settings.host} lets other machines in: "
            "give a token with --token or LUMASTACK_TOKEN"
        )
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise LumastackError(
            f"cannot listen on {settings.host} port {settings.port}: {reason}; "
            "choose another --host or --port"
        ) from None
    # asyncio does this only for sockets that it made. Without it, small messages wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _is_loopback(address: str | int) -> bool:
    return ipaddress.ip_address(address).is_loopback
