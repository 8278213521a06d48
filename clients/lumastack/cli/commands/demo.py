"""`lumastack demo`: the whole service at work on one machine, from upload to agent."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lumastack.cli.cache import use_cache
from lumastack.cli.options import (
    DisplayOption,
    JsonOption,
    MethodOption,
    SetOption,
    parse_assignments,
)
from lumastack.cli.output import counted, describe_figures, note, say, say_json
from lumastack.cli.progress import progress_bar
from lumastack.outputs import refuse_to_replace
from lumastack_formats.errors import InputError


def demo(
    source: Annotated[Path | None, typer.Argument(metavar="INPUT")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.png", help="The picture to save.")
    ] = Path("lumastack-demo.png"),
    display: DisplayOption = "mixed-primary-960",
    method: MethodOption = None,
    assignments: SetOption = None,
    frames: Annotated[
        int, typer.Option(metavar="N", min=2, max=600, help="How many frames to stream.")
    ] = 120,
    as_json: JsonOption = False,
) -> None:
    """Try everything: a server, a job, a stream and an agent.

    It uses a sample photograph, or INPUT, cropped to fill the display.
    """
    from lumastack.client import Client
    from lumastack.demo.figure import save_figure
    from lumastack.demo.live import stream_to_agent
    from lumastack.demo.material import prepare, sample_photograph
    from lumastack.demo.server import running_server
    from lumastack_formats.display.loading import load_display
    from lumastack_formats.layers.file import LayersFile
    from lumastack_solvers.methods.registry import make_recipe

    source = source or sample_photograph()
    refuse_to_replace([source], [output])
    if output.suffix.lower() != ".png":
        raise InputError(f"cannot write {output}: give -o a .png file")
    profile = load_display(display)
    options = {"fit": "cover", **parse_assignments(assignments)}
    recipe = make_recipe(profile, method, options, video=False)
    use_cache()
    with tempfile.TemporaryDirectory(prefix="lumastack-demo-") as scratch:
        folder = Path(scratch)
        with progress_bar(f"Reading {source.name}"):
            material = prepare(source, recipe, frames, folder)
        note("Starting a server")
        with running_server(folder / "jobs") as url:
            client = Client(url)
            note(f"Submitting {source.name} to {client.url} over HTTP")
            with progress_bar("Compiling and solving"):
                job = client.wait(client.submit(material.upload, profile, method, **options))
                stored = client.download_layers(job, folder / "layers.npz")
            note(f"Streaming {len(material.frames)} frames over WebSocket to a virtual agent")
            with progress_bar("Streaming") as report:
                live = stream_to_agent(client, material.frames, profile, method, options, report)
        figures = describe_figures(job.metrics or {})
        with LayersFile(stored) as layers, progress_bar("Drawing"):
            save_figure(output, material.target, layers[0], figures)
    if as_json:
        say_json(
            {"job": job.model_dump(mode="json"), "stream": asdict(live), "output": str(output)}
        )
        return
    say(f"Method   {job.method} for {job.display}, on {job.device}")
    say(f"Picture  {figures}")
    say(
        f"Stream   {live.frames_per_second:.1f} frames a second; "
        f"{counted(live.sent, 'frame')} sent, {live.presented} presented"
    )
    say(f"Saved    {output}")
