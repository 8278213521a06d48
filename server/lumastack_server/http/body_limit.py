"""Refuse a request whose body is too long or too slow, without reading the rest of it."""

import asyncio
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lumastack_formats.errors import InputError
from lumastack_server.budget import Budget, Reservation
from lumastack_server.http.problems import problem
from lumastack_server.limits import Busy
from lumastack_server.settings import Settings

_UPLOAD_PATH = "/v1/jobs"
_WHAT = "the request"
_LEAST_BYTES_PER_SECOND = 1000
_UNCOUNTED_BYTES = 1 << 20
_PARSED = 8  # bytes of memory for each byte of JSON numbers
# On a connection that stays open, uvicorn would read the rest of the body to throw it away.
_CLOSE = {"Connection": "close"}


class BodyLimit:
    def __init__(self, app: ASGIApp, settings: Settings, budget: Budget | None = None) -> None:
        self._app = app
        self._budget = budget or Budget(settings)
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        memory = self._budget.reserve(0, _WHAT)
        body = _Body(scope, receive, self._settings, memory)

        async def send_unless_refused(message: Message) -> None:
            if not body.refusal:
                await send(message)

        if not body.refusal:
            with memory:
                await self._app(scope, body.receive, send_unless_refused)
        if body.refusal:
            retry = {"Retry-After": "5"} if body.refusal[0] == 429 else {}
            await problem(*body.refusal, _CLOSE | retry)(scope, receive, send)


class _Body:
    """A request body. Once it is refused, the route sees a disconnect and cleans up as usual."""

    def __init__(
        self, scope: Scope, receive: Receive, settings: Settings, memory: Reservation
    ) -> None:
        self.refusal: tuple[int, str] | None = None
        self._receive = receive
        self._patience = self._credit = settings.max_silence_seconds
        headers = Headers(scope=scope)
        # Only files are spooled to disk: any other body is held in memory.
        is_multipart = headers.get("content-type", "").lower().startswith("multipart/form-data")
        is_upload = is_multipart and scope["path"] == _UPLOAD_PATH
        self._memory = None if is_upload else memory
        self._setting = "max_upload_bytes" if is_upload else "max_profile_bytes"
        self._most = getattr(settings, self._setting)
        self._received = 0
        self._is_due = scope["method"] == "POST"
        # The HTTP parser has refused any length that is no number.
        self._check(int(headers.get("content-length", 0)))

    async def receive(self) -> Message:
        if not self._is_due:
            return await self._receive()
        began = time.monotonic()
        try:
            async with asyncio.timeout(self._credit):
                message = await self._receive()
        except TimeoutError:
            silence = f"{self._patience:g} s (LUMASTACK_MAX_SILENCE_SECONDS)"
            self.refusal = 408, f"the request stalled, or nearly, for {silence}: send it again"
            return {"type": "http.disconnect"}
        length = len(message.get("body", b""))
        # Waiting spends the credit and bytes earn it, so a trickle runs out as silence does.
        self._credit += length / _LEAST_BYTES_PER_SECOND - (time.monotonic() - began)
        self._credit = min(self._credit, self._patience)
        self._received += length
        self._is_due = message.get("more_body", False)
        self._check(self._received)
        if self._memory and self._received > _UNCOUNTED_BYTES and not self.refusal:
            try:
                self._memory.resize(_PARSED * self._received, _WHAT)
            except (InputError, Busy) as error:
                self.refusal = 429 if isinstance(error, Busy) else 413, str(error)
        return {"type": "http.disconnect"} if self.refusal else message

    def _check(self, length: int) -> None:
        if length > self._most:
            cure = f"send a smaller one, or raise LUMASTACK_{self._setting.upper()}"
            self.refusal = 413, f"the request is over the limit of {self._most:,} bytes: {cure}"
