"""Scan schedules, which are quick enough to need no job."""

import asyncio
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from lumastack_formats.display import Display
from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import InputError
from lumastack_formats.layers.scan_plan import ScanOptions, ScanPlan
from lumastack_formats.tables.text import load_json
from lumastack_formats.validation import validate
from lumastack_server.estimates import scan_bytes
from lumastack_server.limits import CompiledShapes, check_display
from lumastack_server.processes.hosting import State
from lumastack_server.processes.pool import Pool
from lumastack_server.processes.waiting import WaitingRoom
from lumastack_server.settings import Settings
from lumastack_solvers.scanning.plan import plan_scan

router = APIRouter(prefix="/v1", tags=["scanning"])


class ScanRequest(ScanOptions):
    display: str | dict[str, Any]
    """A preset's name, or a whole profile as an object or as JSON or TOML text."""


_BODY = {
    "required": True,
    "content": {"application/json": {"schema": ScanRequest.model_json_schema()}},
}


@router.post("/scan", response_model=ScanPlan, openapi_extra={"requestBody": _BODY})
async def scan(request: Request) -> Response:
    """The LED schedule of least stereo crosstalk at a luminance, and basic scanning beside it."""
    answer = await request.app.state.planner.answer(request)
    return Response(answer, media_type="application/json")


class Planner:
    """Plans each scan in a host, which is ended if the client leaves."""

    def __init__(
        self, settings: Settings, shapes: CompiledShapes | None = None, pool: Pool | None = None
    ) -> None:
        """`shapes` is not used, as the pool bounds them."""
        self._settings = settings
        self._pool = pool or Pool(settings)
        self._room = WaitingRoom(
            settings.max_queued_scans, "scans", "max_queued_scans", retry_after=5
        )

    async def answer(self, request: Request) -> str:
        # A request takes its place only once it is whole, so a slow one holds none.
        body = await request.body()
        return await self._room.attend(partial(self._plan, body), request.is_disconnected)

    async def _plan(self, body: bytes) -> str:
        display, asked = await asyncio.to_thread(self._parse, body)
        needed = await asyncio.to_thread(scan_bytes, display, asked)
        async with self._pool.turn("scan", needed, "the scan", hash(display)) as lease:
            return await lease.call(_plan, display, asked)

    def _parse(self, body: bytes) -> tuple[Display, ScanRequest]:
        try:
            table = load_json(body)
        except (ValueError, RecursionError):
            raise InputError(
                'the request is not JSON: send an object like {"display": ...}'
            ) from None
        asked = validate(ScanRequest, table, "scan request")
        check_display(display := parse_display(asked.display), self._settings)
        return display, asked.model_copy(update={"display": display.name})


def _plan(_: State, display: Display, asked: ScanOptions) -> str:
    return plan_scan(display, asked).model_dump_json()
