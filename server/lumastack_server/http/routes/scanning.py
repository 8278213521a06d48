"""Scan schedules, which are quick enough to need no job."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.requests import ClientDisconnect

from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import InputError
from lumastack_formats.layers.scan_plan import ScanOptions, ScanPlan
from lumastack_formats.validation import validate
from lumastack_server.limits import Busy, CompiledShapes, check_display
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
    """Runs one scan at a time, which bounds memory and leaves threads for the other routes."""

    def __init__(self, settings: Settings, shapes: CompiledShapes) -> None:
        self._shapes = shapes
        self._settings = settings
        self._thread = ThreadPoolExecutor(1, "scan")
        self._queued = 0

    async def answer(self, request: Request) -> str:
        if self._queued >= (most := self._settings.max_queued_scans):
            raise Busy(
                f"the server has its limit of {most} scans in hand: "
                "try again, or raise LUMASTACK_MAX_QUEUED_SCANS"
            )
        self._queued += 1
        try:
            body = await request.body()
            return await asyncio.get_running_loop().run_in_executor(self._thread, self._plan, body)
        except ClientDisconnect:
            raise HTTPException(400, "the request was cut short: send it again") from None
        finally:
            self._queued -= 1

    def _plan(self, body: bytes) -> str:
        try:
            table = json.loads(body)
        except (ValueError, RecursionError):
            raise InputError(
                'the request is not JSON: send an object like {"display": ...}'
            ) from None
        asked = validate(ScanRequest, table, "scan request")
        display = parse_display(asked.display)
        check_display(display, self._settings)
        # An even grid is planned in NumPy, which compiles nothing.
        is_compiled = not display.backlight.is_separable
        with self._shapes.use_display(display) if is_compiled else nullcontext():
            return plan_scan(display, asked).model_dump_json()
