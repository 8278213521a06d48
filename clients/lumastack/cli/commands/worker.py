"""`lumastack worker`: lend this machine to a cluster that solves jobs."""

from typing import Annotated

import typer

from lumastack.cli.options import JsonOption
from lumastack.cli.output import say_result
from lumastack_formats.errors import InputError


def worker(
    address: Annotated[
        str | None,
        typer.Argument(metavar="ADDRESS", help="The Dask scheduler's, or use --cluster."),
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="By default, LUMASTACK_CLUSTER.")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="To listen on. By default, the one that faces the scheduler."
        ),
    ] = None,
    gpus: Annotated[
        list[str] | None,
        typer.Option("--gpu", metavar="N", help="Use only this GPU. May be repeated."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Solve a cluster's jobs: one worker for each GPU, or one on the CPU."""
    from lumastack_server.cluster.workers import find_gpus, run_workers
    from lumastack_server.settings import load_settings

    scheduler = load_settings(cluster=address or cluster).cluster
    if scheduler is None:
        raise InputError("name the scheduler, as in `lumastack worker tcp://127.0.0.1:8786`")

    def announce(workers: list[str]) -> None:
        text = f"Working for {scheduler} at {', '.join(workers)}"
        say_result({"scheduler": scheduler, "workers": workers}, text, as_json)

    run_workers(scheduler, host, gpus or find_gpus(), announce)
