"""Check the host, origin and token of every request and WebSocket, before any body is read."""

import hashlib
import ipaddress
import re
import secrets
from socket import gethostname

from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket

from lumastack_formats.protocol.documents import Access
from lumastack_server.http.problems import problem
from lumastack_server.settings import Settings

# What a browser or a probe needs before it has a token.
_PUBLIC = frozenset({"/", "/docs", "/openapi.json", "/healthz", "/readyz", "/v1/access"})
_PUBLIC_FOLDERS = ("/docs/", "/studio/")
_SUBPROTOCOL = "bearer"
_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+?)\.?)(?::[0-9]{1,5})?")


class AccessGuard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._names = {"localhost", settings.host.lower(), *settings.allowed_hosts}
        if settings.token:
            own = gethostname().lower()
            self._names |= {own, f"{own.partition('.')[0]}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None if scope["type"] == "lifespan" else self._refusal(scope)
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if not self._is_allowed_host(host):
            return problem(
                421,
                f"this server does not answer to the name {host!r:.80}: "
                "use its address, or add the name to LUMASTACK_ALLOWED_HOSTS",
            )
        for origin in headers.getlist("origin"):
            if not self._is_allowed_origin(origin.lower(), host, scope):
                return problem(
                    403,
                    f"a page from {origin!r:.80} may not use this server: "
                    "add that origin to LUMASTACK_ALLOWED_ORIGINS",
                )
        if _is_public(scope):
            return None
        access = granted(scope, self._settings)
        if access.write or (access.read and _is_read_only(scope)):
            return None
        if access.read:
            return problem(403, "this token is read-only: give the server's LUMASTACK_TOKEN")
        detail = "the token is missing or wrong: give the server's with --token or LUMASTACK_TOKEN"
        return problem(401, detail, {"WWW-Authenticate": "Bearer"})

    def _is_allowed_host(self, host: str) -> bool:
        """Names must be listed, against DNS rebinding. An IP address cannot be rebound."""
        if not (parts := _AUTHORITY.fullmatch(host)):
            return False
        name = parts[1] or parts[2]
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names or "*" in self._names
        return True

    def _is_allowed_origin(self, origin: str, host: str, scope: Scope) -> bool:
        # Behind a proxy that ends TLS, the server's own page has https and the request has not.
        schemes = ("https",) if scope["scheme"] in ("https", "wss") else ("http", "https")
        own = [f"{scheme}://{host}" for scheme in schemes]
        return origin in (*own, *self._settings.allowed_origins)


def granted(scope: Scope, settings: Settings) -> Access:
    """What the request's token allows."""
    presented = _bearer_token(scope)
    write = not settings.token or _matches(presented, settings.token)
    return Access(read=write or _matches(presented, settings.read_token), write=write)


async def accept(socket: WebSocket) -> None:
    """A browser drops a WebSocket unless the server picks one of the subprotocols it offered."""
    offered = _SUBPROTOCOL in socket.scope.get("subprotocols", ())
    await socket.accept(_SUBPROTOCOL if offered else None)


def _is_public(scope: Scope) -> bool:
    path = scope["path"]
    return _is_read_only(scope) and (path in _PUBLIC or path.startswith(_PUBLIC_FOLDERS))


def _is_read_only(scope: Scope) -> bool:
    if scope["type"] == "websocket":
        return bool(scope["path"].endswith("/subscribe"))
    return scope["method"] in ("GET", "HEAD")


def _bearer_token(scope: Scope) -> str:
    # A browser cannot set a WebSocket's headers, so it offers ["bearer", token] as subprotocols.
    match scope.get("subprotocols"):
        case [first, str(token)] if first == _SUBPROTOCOL:
            return token
    scheme, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _matches(presented: str, token: SecretStr | None) -> bool:
    """Digests are compared, so that the time taken does not tell even the token's length."""
    if token is None:
        return False
    one, other = (
        hashlib.sha256(text.encode(errors="replace")).digest()
        for text in (presented, token.get_secret_value())
    )
    return secrets.compare_digest(one, other)
