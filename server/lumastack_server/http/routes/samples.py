"""Files to try the server with."""

import mimetypes

from fastapi import APIRouter, Response

from lumastack_formats.protocol.documents import Sample
from lumastack_server.http.problems import problem
from lumastack_server.samples import SAMPLES, sample_bytes

router = APIRouter(prefix="/v1/samples", tags=["catalogue"])


@router.get("")
async def list_samples() -> list[Sample]:
    """A few photographs and a short clip, each of which can be submitted as a job."""
    return list(SAMPLES.values())


@router.get(
    "/{name}",
    response_class=Response,
    responses={200: {"content": {"image/png": {}, "image/jpeg": {}, "video/mp4": {}}}},
)
def get_sample(name: str) -> Response:
    """The sample's file."""
    if (sample := SAMPLES.get(name)) is None:
        return problem(404, f"there is no sample {name!r:.80}: /v1/samples lists them")
    return Response(
        sample_bytes(sample),
        media_type=mimetypes.guess_type(sample.file_name)[0],
        headers={"Content-Disposition": f'inline; filename="{sample.file_name}"'},
    )
