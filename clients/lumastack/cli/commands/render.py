"""`lumastack render`: pictures and video to layers files, here or on a server."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lumastack.cli.cache import use_cache
from lumastack.cli.destinations import layers_paths
from lumastack.cli.options import (
    DisplayOption,
    FpsOption,
    JsonOption,
    MethodOption,
    ServerOption,
    SetOption,
    TokenOption,
    parse_assignments,
)
from lumastack.cli.output import complain, counted, describe_figures, say, say_json
from lumastack.cli.progress import progress_bar
from lumastack.outputs import refuse_to_replace
from lumastack.reporter import Progress
from lumastack_formats.errors import InputError, LumastackError

if TYPE_CHECKING:
    from lumastack_formats.display import Display
    from lumastack_formats.layers.file import FileCompression


@dataclass(frozen=True)
class _Outcome:
    method: str
    options: dict[str, Any]
    frames: int
    metrics: dict[str, float]
    device: str
    seconds: float
    scored_frames: int
    job: str | None = None


_Render = Callable[[Path, Path, Progress], _Outcome]


def render(
    sources: Annotated[list[Path], typer.Argument(metavar="INPUT", readable=False)],
    display: DisplayOption,
    method: MethodOption = None,
    assignments: SetOption = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="A .npz file, or a folder for one each."
        ),
    ] = Path(),
    fps: FpsOption = None,
    server: ServerOption = "",
    token: TokenOption = None,
    as_json: JsonOption = False,
    compression: Annotated[
        Literal["deflate", "bzip2"] | None,
        typer.Option("--compress", help="Without loss: deflate is quicker, and bzip2 smaller."),
    ] = None,
    leds: Annotated[
        Path | None,
        typer.Option(
            metavar="CODES",
            readable=False,
            help="Your own LED codes, as CSV or .npy with a row for each frame: solve only the "
            "panel.",
        ),
    ] = None,
    figures: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Write every frame's figures to a .csv or .json file."),
    ] = None,
) -> None:
    """Solve pictures or videos, and write a layers file for each.

    With --server the work is done there, as a job. A bad input does not stop the others.
    """
    from lumastack_formats.display.loading import load_display

    paths = layers_paths(sources, output)
    if leds or figures:
        _check_tables(sources, paths, leds, figures, server)
    request = load_display(display), method, parse_assignments(assignments), fps, compression
    if server:
        render_one = _remote_renderer(server, token, *request)
    else:
        render_one = _local_renderer(*request, leds, figures)
    problems = set()
    for source, path in zip(sources, paths, strict=True):
        try:
            with progress_bar(source.name) as report:
                outcome = render_one(source, path, report)
        except LumastackError as error:
            if str(error) not in problems:
                complain(str(error))
            problems.add(str(error))
            if as_json:
                say_json({"input": str(source), "error": str(error)})
            continue
        if as_json:
            say_json({"input": str(source), "output": str(path), **asdict(outcome)})
        else:
            place = f"the server's {outcome.device}" if server else outcome.device
            work = f"{counted(outcome.frames, 'frame')} by {outcome.method} on {place}"
            say(f"{path}: {work} in {outcome.seconds:.1f} s")
            is_sample = outcome.scored_frames < outcome.frames
            sample = f" ({counted(outcome.scored_frames, 'frame')} scored)" if is_sample else ""
            say(f"  {describe_figures(outcome.metrics)}{sample}")
    raise typer.Exit(1 if problems else 0)


def _check_tables(
    sources: list[Path], paths: list[Path], leds: Path | None, figures: Path | None, server: str
) -> None:
    from lumastack.tables import check_table_path

    flag = "--leds" if leds else "--figures"
    if server:
        raise InputError(
            f"{flag} works only on this machine: leave out --server, and unset LUMASTACK_SERVER"
        )
    if len(sources) > 1:
        raise InputError(f"{flag} is for one input, not {len(sources)}: render each by itself")
    refuse_to_replace([leds], paths)
    if figures:
        check_table_path(figures)
        refuse_to_replace([*sources, leds], [figures], "--figures")


def _local_renderer(
    display: "Display",
    method: str | None,
    options: dict[str, Any],
    fps: float | None,
    compression: "FileCompression | None",
    leds: Path | None,
    figures: Path | None,
) -> _Render:
    from lumastack.files import render_file

    use_cache()

    def render_one(source: Path, path: Path, report: Progress) -> _Outcome:
        done = render_file(
            source,
            path,
            display,
            method,
            options,
            fps=fps,
            progress=report,
            compression=compression,
            leds=leds,
            figures=figures,
        )
        made = done.recipe.method, done.recipe.options, done.frames
        return _Outcome(*made, done.metrics, done.device, done.seconds, done.scored_frames)

    return render_one


def _remote_renderer(
    url: str,
    token: str | None,
    display: "Display",
    method: str | None,
    options: dict[str, Any],
    fps: float | None,
    compression: "FileCompression | None",
) -> _Render:
    from lumastack.client import Client
    from lumastack_formats.layers.file import LayersFile, writing_layers

    client = Client(url, token)

    def render_one(source: Path, path: Path, report: Progress) -> _Outcome:
        job = client.submit(source, display, method, fps=fps, **options)
        try:
            job = client.wait(job, lambda state: report(state.frames_done, state.frames_total))
        except KeyboardInterrupt:
            with suppress(LumastackError):
                client.cancel(job)
            raise
        client.download_layers(job, path)
        if compression:  # The download is closed before it is replaced, as Windows demands.
            with writing_layers(path, compression) as writer, LayersFile(path) as stored:
                for layers in stored:
                    writer.add(layers)
        metrics, device, seconds = job.metrics or {}, job.device or "", job.seconds or 0.0
        made = job.method, job.options, job.frames_done
        return _Outcome(*made, metrics, device, seconds, job.scored_frames or 0, job.id)

    return render_one
