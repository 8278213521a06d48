"""What the server can render for and with, and what the caller may do."""

from typing import Any

from fastapi import APIRouter, Request

from lumastack_formats.display import Display
from lumastack_formats.display.loading import presets
from lumastack_formats.protocol.documents import Access
from lumastack_server.http.access import granted
from lumastack_server.http.routes.state import Configured
from lumastack_solvers.methods.registry import describe_methods

router = APIRouter(prefix="/v1", tags=["catalogue"])


@router.get("/displays")
def list_displays() -> list[Display]:
    """The presets. Wherever a display is asked for, give one's name or a profile of this form."""
    return list(presets().values())


@router.get("/methods")
def list_methods() -> list[dict[str, Any]]:
    """Each method's `name`, `summary`, `citation`, `needs`, and `options` as a JSON Schema."""
    return describe_methods()


@router.get("/access")
async def get_access(request: Request, settings: Configured) -> Access:
    """What the caller's token allows. It also answers a missing or wrong token, with 200."""
    return granted(request.scope, settings)
