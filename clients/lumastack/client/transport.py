"""HTTP requests to one server, with each failure raised as a one-line error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx

from lumastack_formats.protocol.endpoint import Endpoint


class Transport:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._http = httpx.Client(
            headers=endpoint.headers,
            timeout=httpx.Timeout(120, connect=10),
            # With no idle connection kept, there is nothing for users to close.
            limits=httpx.Limits(max_keepalive_connections=0),
            trust_env=not endpoint.is_local,
            verify=endpoint.tls or True,
        )

    @contextmanager
    def request(self, verb: str, path: str, **arguments: Any) -> Iterator[httpx.Response]:
        """Yield a successful response with its body unread, or raise."""
        response = None
        try:
            with self._http.stream(verb, self._endpoint.url + path, **arguments) as response:
                if not response.is_success:
                    raise self._endpoint.refusal(response.status_code, response.read())
                yield response
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL) as error:
            raise self._endpoint.unreachable(error) from None
        except httpx.RequestError as error:
            if response is None and isinstance(error, httpx.RemoteProtocolError | httpx.ReadError):
                raise self._endpoint.unanswered() from None
            raise self._endpoint.lost(error) from None
