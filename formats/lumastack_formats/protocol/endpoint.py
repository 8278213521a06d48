"""Where a server is and how to open its WebSockets, for the client and the agent alike."""

import ipaddress
import json
import logging
import os
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from http import HTTPStatus
from typing import Any, Literal
from urllib.parse import SplitResult, quote, urlsplit

from websockets.exceptions import (
    ConnectionClosed,
    InvalidMessage,
    InvalidStatus,
    WebSocketException,
)
from websockets.frames import CloseCode
from websockets.sync.client import ClientConnection, connect

from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.protocol.wire import (
    MAX_MESSAGE_BYTES,
    check_stream_name,
    check_token,
    checked_compression,
)

_SCHEMES = {"http": "http", "https": "https", "ws": "http", "wss": "https"}
_BAD_INPUT = (400, 404, 413, 422)
_PING_INTERVAL_S = 2
_CLOSE_TIMEOUT_S = 2

# The library logs a traceback for an unanswered ping, which its caller also gets as an error.
_log = logging.getLogger("websockets.client.lumastack")
_log.addFilter(lambda record: not isinstance((record.exc_info or [None] * 2)[1], ConnectionClosed))


class UnreachableError(LumastackError):
    """The server did not answer. A retry may succeed."""


class LostError(UnreachableError):
    """The server was reached, and then the connection broke or fell silent."""


class Endpoint:
    """One server and its token. Every failure to reach it is put into one line.

    `ca_file`, or else the file that LUMASTACK_CA_FILE names, holds the only certificates to trust.
    """

    def __init__(
        self, url: str, token: str | None = None, ca_file: str | os.PathLike[str] | None = None
    ) -> None:
        parts = _split(url.strip())
        self.url = f"{_SCHEMES[parts.scheme]}://{parts.netloc}{parts.path.rstrip('/')}"
        self.is_local = _is_local(parts.hostname or "")
        """Libraries would send even this host's traffic to a proxy named in the environment."""
        ca_file = ca_file or os.environ.get("LUMASTACK_CA_FILE")
        self.tls = _tls_context(ca_file) if ca_file and self.url.startswith("https:") else None
        """None leaves the choice of authorities to the library."""
        self.headers = {}
        if token := (token or "").strip():
            check_token(token)
            self.headers["Authorization"] = f"Bearer {token}"

    @contextmanager
    def websocket(
        self,
        stream: str,
        role: Literal["publish", "subscribe"],
        compression: str | None = None,
        *,
        timeout: float = 20,
        **options: Any,
    ) -> Iterator[ClientConnection]:
        """The server has `timeout` seconds to answer a ping or take a message, and half to accept.

        `options` are those of `websockets.sync.client.connect`.
        """
        timeouts: dict[str, Any] = {
            "open_timeout": timeout / 2,
            "ping_interval": _PING_INTERVAL_S,
            "ping_timeout": timeout,
            "close_timeout": _CLOSE_TIMEOUT_S,
        }
        check_stream_name(stream)
        url = f"ws{self.url.removeprefix('http')}/v1/streams/{quote(stream, safe='')}/{role}"
        if checked_compression(compression):
            url += f"?compression={compression}"
        with ExitStack() as stack:
            try:
                socket = stack.enter_context(
                    connect(
                        url,
                        additional_headers=self.headers,
                        compression=None,  # Deflating a frame takes longer than solving it.
                        max_size=MAX_MESSAGE_BYTES,
                        proxy=None if self.is_local else True,
                        ssl=self.tls,
                        logger=_log,
                        **timeouts | options,
                    )
                )
            except InvalidStatus as error:
                raise self.refusal(error.response.status_code, bytes(error.response.body)) from None
            except InvalidMessage as error:
                closed = isinstance(error.__cause__, EOFError)
                raise (self.unanswered() if closed else self.unreachable(error)) from None
            except (OSError, WebSocketException) as error:
                raise self.unreachable(error) from None
            socket.recv_bufsize = 1 << 20  # The library's 64 kB takes many calls for a frame.
            # A send that blocks on full buffers holds up the pings too, so it needs its own limit.
            with suppress(OSError):  # The server may have closed the connection already.
                socket.socket.settimeout(_PING_INTERVAL_S + timeout)
            yield socket

    def unreachable(self, error: Exception) -> UnreachableError:
        match _tls_failure(error):
            case ssl.SSLCertVerificationError(verify_message=reason):
                return UnreachableError(
                    f"cannot trust {self.url} ({reason.rstrip('.')}): use the name in its "
                    "certificate, and give a private authority's file in LUMASTACK_CA_FILE"
                )
            case ssl.SSLError(reason="WRONG_VERSION_NUMBER" | "RECORD_LAYER_FAILURE"):
                return UnreachableError(f"{self.url} does not speak TLS: write http://")
        if isinstance(error, TimeoutError):
            return UnreachableError(
                f"cannot reach {self.url} (it does not answer): "
                "check the address, and whether the server is frozen or overloaded"
            )
        return UnreachableError(
            f"cannot reach {self.url} ({_reason(error)}): "
            "check the address, or start a server with `lumastack serve`"
        )

    def lost(self, error: Exception) -> LostError:
        reason = _why_closed(error) if isinstance(error, ConnectionClosed) else _reason(error)
        return LostError(f"lost the connection to {self.url}: {reason}")

    def unanswered(self) -> UnreachableError:
        """The connection was closed before any answer, which is how TLS treats plain HTTP."""
        cure = "see its log" if self.url.startswith("https:") else "if it has TLS, write https://"
        return UnreachableError(f"lost the connection to {self.url} before it answered: {cure}")

    def stranger(self, answer: str) -> LumastackError:
        return LumastackError(f"{self.url} answered {answer}: is it a Lumastack server?")

    def refusal(self, status: int, body: bytes) -> LumastackError:
        """The error for a refusal, with the detail of its problem document if it has one."""
        detail = _detail(body)
        answer = f"{self.url} answered with status {status}"
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS:
            return UnreachableError(detail or f"{answer}: see its log")
        if detail:
            return InputError(detail) if status in _BAD_INPUT else LumastackError(detail)
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return LumastackError(f"{answer}: check the address, and --token or LUMASTACK_TOKEN")
        return self.stranger(f"with status {status}")


def _tls_context(ca_file: str | os.PathLike[str]) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=os.fspath(ca_file))
    except OSError as error:
        reason = "it holds no certificate" if isinstance(error, ssl.SSLError) else _reason(error)
        raise InputError(
            f"cannot trust {os.fspath(ca_file)} ({reason}): "
            "give the PEM file of the server's certificate, or of its authority"
        ) from None


def _tls_failure(error: BaseException | None) -> BaseException | None:
    while error and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error


def _split(url: str) -> SplitResult:
    with suppress(ValueError):
        parts = urlsplit(url if "://" in url else f"http://{url}")
        plain = url.isprintable() and not set(url) & set(" @?#")
        host = (parts.hostname or "").encode("idna")
        if parts.scheme in _SCHEMES and host and parts.port != 0 and plain:
            return parts
    raise InputError("a server's URL has the form http://127.0.0.1:8000, with the token apart")


def _is_local(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return address.is_loopback or address.is_unspecified


def _detail(body: bytes) -> str | None:
    with suppress(ValueError, RecursionError):
        match json.loads(body):
            case {"status": int(), "detail": str(detail)}:
                return detail
    return None


def _why_closed(closed: ConnectionClosed) -> str:
    unanswered_ping = closed.sent and closed.sent.reason == "keepalive ping timeout"
    if closed.rcvd_then_sent:
        stopping = closed.rcvd and closed.rcvd.code == CloseCode.SERVICE_RESTART
        return "the server is stopping" if stopping else f"the server closed it with {closed.rcvd}"
    if unanswered_ping or isinstance(closed.__cause__, TimeoutError):
        return "the server stopped answering"
    return _reason(closed) if closed.sent else "the server or the network went away"


def _reason(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split()) or type(error).__name__
