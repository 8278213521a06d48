"""`lumastack serve`: jobs over HTTP and live streams over WebSocket."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

from lumastack.cli.options import JsonOption
from lumastack.cli.output import say, say_json

_USUAL_THRESHOLD = 2000


def serve(
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="127.0.0.1 by default. Any other needs a token."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="8000 by default; 0 picks a free one.")
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Holds the jobs. By default, in the user's data folder."),
    ] = None,
    token: Annotated[
        str | None, typer.Option(metavar="T", help="The token that clients must present.")
    ] = None,
    read_token: Annotated[
        str | None,
        typer.Option(metavar="T", help="A second token, which may only look and subscribe."),
    ] = None,
    tls_certificate: Annotated[
        Path | None, typer.Option(metavar="PEM", help="Speak TLS, with this certificate chain.")
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="PEM", help="The certificate's private key.")
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run jobs on the workers of this Dask scheduler."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run the server until it is interrupted. LUMASTACK_* variables set its limits."""
    from lumastack_server import serving
    from lumastack_server.settings import load_settings
    from lumastack_solvers.xla.device import describe_device

    settings = load_settings(
        host=host,
        port=port,
        data_dir=data_dir,
        token=token,
        read_token=read_token,
        tls_certificate=tls_certificate,
        tls_key=tls_key,
        cluster=cluster,
    )

    def announce(url: str) -> None:
        # The command searched for cycles seldom, to start quickly. From now on they hold frames.
        gc.freeze()
        gc.set_threshold(_USUAL_THRESHOLD)
        if as_json:
            say_json({"url": url, "device": describe_device(), "data_dir": str(settings.data_dir)})
        else:
            say(f"Listening on {url}")
            say(f"Solving on {describe_device()}, with jobs kept in {settings.data_dir}")

    serving.serve(settings, announce)
    # Everything is stored and closed. Python would still wait for a stream's compilation, which
    # nothing can interrupt.
    os._exit(0)
