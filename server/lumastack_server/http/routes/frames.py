"""The frames of a job that has succeeded: their figures, and pictures of them."""

import asyncio
from collections.abc import Callable
from operator import attrgetter, methodcaller
from typing import Annotated, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response

from lumastack_formats.errors import InputError
from lumastack_formats.protocol.documents import FrameFigures, Job
from lumastack_server.frames.solved import SolvedFrame, View
from lumastack_server.frames.viewer import Viewer
from lumastack_server.http.routes.jobs import KnownJob, stat_result
from lumastack_server.http.routes.state import Jobs, Views
from lumastack_server.jobs.queue import JobQueue

router = APIRouter(prefix="/v1/jobs/{id}/frames", tags=["jobs"])

_FASTEST_EYE = 200
_Answer = TypeVar("_Answer")
Number = Annotated[int, Path(ge=0, description="Frames count from 0.")]


@router.get("/{n}")
async def get_frame(
    job: KnownJob, n: Number, jobs: Jobs, viewer: Views, request: Request
) -> FrameFigures:
    """One frame's size and figures; 409 unless the job has succeeded."""
    figures: FrameFigures = await _look(job, n, attrgetter("figures"), jobs, viewer, request)
    return figures


@router.get("/{n}/{view}", response_class=Response, responses={200: {"content": {"image/png": {}}}})
async def get_frame_view(
    job: KnownJob,
    n: Number,
    view: View,
    jobs: Jobs,
    viewer: Views,
    request: Request,
    field: Annotated[
        int, Query(ge=0, description="For `field`, `backlight`, `leds` and `panel`.")
    ] = 0,
    layer: Annotated[int, Query(ge=0, description="For `panel`.")] = 0,
    speed: Annotated[
        float,
        Query(
            ge=-_FASTEST_EYE,
            le=_FASTEST_EYE,
            allow_inf_nan=False,
            description="For `moving`: pixels a frame that the eye moves to the right.",
        ),
    ] = 0,
) -> Response:
    """A picture of one frame; 409 unless the job has succeeded."""
    png = await _look(job, n, methodcaller("png", view, field, layer, speed), jobs, viewer, request)
    return Response(png, media_type="image/png")


async def _look(
    job: Job,
    number: int,
    ask: Callable[[SolvedFrame], _Answer],
    jobs: JobQueue,
    viewer: Viewer,
    request: Request,
) -> _Answer:
    files = jobs.files(job)
    for path in (files.layers, files.source):
        await asyncio.to_thread(stat_result, job, path)
    if number >= job.frames_done:
        raise InputError(f"there is no frame {number}: give one from 0 to {job.frames_done - 1}")
    try:
        return await viewer.look(files, job.name, number, ask, request.is_disconnected)
    except InputError as error:
        # The data folder's path must not reach the client.
        raise InputError(str(error).replace(str(files.layers), "the layers file")) from None
