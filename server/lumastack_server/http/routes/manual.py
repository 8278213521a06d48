"""`/docs`: Swagger UI from a packaged copy, so that the page loads nothing from elsewhere."""

from importlib import resources

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse, HTMLResponse

router = APIRouter(prefix="/docs", include_in_schema=False)

_PACKAGED = ("swagger-ui-bundle.js", "swagger-ui.css", "favicon.png")
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Lumastack API</title>
<link rel="icon" href="docs/favicon.png">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="api"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
</html>
"""
# A file of its own, as the content security policy allows no script inside a page.
_START = 'SwaggerUIBundle({url: "openapi.json", dom_id: "#api", validatorUrl: null});\n'


@router.get("")
async def page() -> HTMLResponse:
    return HTMLResponse(_PAGE)


@router.get("/start.js")
async def start() -> Response:
    return Response(_START, media_type="text/javascript")


@router.get("/{name}")
async def packaged(name: str) -> FileResponse:
    if name not in _PACKAGED:
        raise HTTPException(404)
    return FileResponse(str(resources.files("fastapi_offline") / "static" / name))
