"""Health, readiness and metrics, for load balancers and monitors."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from lumastack_server.http.routes.state import Jobs, Streams
from lumastack_server.telemetry.snapshot import Snapshot

router = APIRouter(tags=["operation"])
metrics_router = APIRouter(tags=["operation"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The server answers."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(jobs: Jobs) -> dict[str, str]:
    """A new job could run; otherwise 503, with the reason. Jobs sent meanwhile wait."""
    if obstacle := jobs.obstacle:
        raise HTTPException(503, f"not ready: {obstacle}", {"Retry-After": "1"})
    return {"status": "ready"}


@metrics_router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request, jobs: Jobs, streams: Streams) -> Response:
    """Counters for Prometheus."""
    snapshot = Snapshot(
        jobs=await jobs.statistics(),
        streams=streams.statistics(),
        ready=jobs.ready,
        compiled_shapes=sum(len(lease.shapes) for lease in streams.pool.leases),
        memory_budget=streams.pool.budget.total,
        memory_reserved=streams.pool.budget.reserved,
    )
    text = generate_latest(snapshot) + generate_latest(request.app.state.registry)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
