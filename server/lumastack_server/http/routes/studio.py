"""The page at `/` and its files, which hold no data and so need no token."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[2] / "studio"
# A browser runs a module only under the right type, which the system's own table may not give.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@router.get("/")
def studio_page() -> FileResponse:
    return studio_file("index.html")


@router.get("/studio/{name:path}")
def studio_file(name: str) -> FileResponse:
    """The name is looked up among the files, and never made into a path."""
    files = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*.*")}
    if (path := files.get(name)) is None:
        raise HTTPException(404)
    # After an upgrade, a browser must not mix old modules with new.
    return FileResponse(
        path, media_type=_MEDIA_TYPES.get(path.suffix), headers={"Cache-Control": "no-cache"}
    )
