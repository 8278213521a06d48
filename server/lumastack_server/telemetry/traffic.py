"""Log and count each request and WebSocket handshake, when its answer begins."""

import logging
import time

from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_log = logging.getLogger("lumastack_server.traffic")
_POLLED = ("/healthz", "/readyz", "/metrics", "/v1/access")
# Labels take no text from the client, which would make their cardinality unbounded.
_METHODS = ("GET", "HEAD", "POST", "DELETE", "OPTIONS", "WEBSOCKET")
_LONGEST_PATH = 300


class Traffic:
    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._requests = Counter(
            "lumastack_http_requests",
            "Requests and WebSocket handshakes.",
            ["method", "route", "status"],
            registry=registry,
        )
        self._seconds = Histogram(
            "lumastack_http_response_seconds",
            "From a request's arrival to the start of its answer.",
            ["route"],
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, answered = time.perf_counter(), False

        async def send_and_record(message: Message) -> None:
            nonlocal answered
            if not answered and scope["type"] != "lifespan":
                answered = True
                accepted = message["type"] == "websocket.accept"
                status = message.get("status", 101 if accepted else 403)
                self._record(scope, status, time.perf_counter() - started)
            await send(message)

        try:
            await self._app(scope, receive, send_and_record)
        except Exception:
            if not answered and scope["type"] != "lifespan":
                self._record(scope, 500, time.perf_counter() - started)
            raise

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope.get("method", "WEBSOCKET")
        method = method if method in _METHODS else "other"
        route = getattr(scope.get("route"), "path", "none")
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(seconds)
        # Neither the query nor any header is logged: a token may be in them.
        details = {
            "method": method,
            "path": scope["path"][:_LONGEST_PATH],
            "status": status,
            "seconds": round(seconds, 4),
            "client": (scope.get("client") or [None])[0],
        }
        is_routine = route in _POLLED
        _log.log(logging.DEBUG if is_routine else logging.INFO, "request", extra=details)
