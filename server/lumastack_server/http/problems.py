"""Answer every failure as `application/problem+json` (RFC 9457)."""

from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from lumastack_formats.errors import InputError
from lumastack_formats.protocol.documents import Problem, one_line
from lumastack_server.jobs.queue import UnknownJobError
from lumastack_server.limits import Busy, TooLarge
from lumastack_server.processes.hosting import HostError
from lumastack_server.processes.hosts import HostLostError
from lumastack_server.processes.waiting import Abandoned

MEDIA_TYPE = "application/problem+json"
DOCUMENTED = {
    "description": "An error",
    "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=one_line(detail))
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def answer_with_problems(app: FastAPI) -> None:
    ours = InputError, Busy, UnknownJobError, HostError, Abandoned
    expected = *ours, ClientDisconnect, RequestValidationError, HTTPException
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case TooLarge():
            return problem(413, str(error))
        case Busy():
            return problem(429, str(error), {"Retry-After": str(error.retry_after)})
        case InputError():
            return problem(422, str(error))
        case UnknownJobError():
            return problem(404, str(error))
        case HostLostError():
            return problem(503, f"{error}; try again", {"Retry-After": "5"})
        case HostError():
            return problem(500, "the solver failed: the server's log says why")
        case Abandoned() | ClientDisconnect():
            return problem(400, "the request was cut short: send it again")
        case RequestValidationError():
            faults = [
                f"{fault['loc'][-1]!r:.80}: {fault['msg'].removeprefix('Value error, ')}"
                for fault in error.errors()
            ]
            return problem(422, f"{'; '.join(faults[:4])} (/docs describes the request)")
        case HTTPException(status_code=404 | 405):
            detail = "there is no such route: /docs lists them"
            return problem(error.status_code, detail, error.headers)
        case HTTPException(status_code=400, __cause__=OSError() as cause):
            detail = f"the server cannot store the upload ({cause.strerror}): make room in TMPDIR"
            return problem(507, detail)
        case HTTPException(status_code=400) if "exceeded maximum size" in error.detail:
            most = request.app.state.settings.max_profile_bytes
            cure = "send a smaller profile, or raise LUMASTACK_MAX_PROFILE_BYTES"
            return problem(413, f"a field is over the limit of {most:,} bytes: {cure}")
        case HTTPException():
            return problem(error.status_code, error.detail, error.headers)
    return problem(500, "the server failed: its log says why")
