"""`lumastack simulate`: what a viewer would see of a layers file."""

from pathlib import Path
from typing import Annotated

import typer

from lumastack.cli.cache import use_cache
from lumastack.cli.options import JsonOption
from lumastack.cli.output import counted, say, say_json
from lumastack.cli.progress import progress_bar
from lumastack.outputs import refuse_to_replace
from lumastack_formats.errors import InputError


def simulate(
    source: Annotated[Path, typer.Argument(metavar="LAYERS.npz")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="SEEN", help="A .png, .jpg or .mp4 file.")
    ],
    frame: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="The frame that a picture shows; 0 by default."),
    ] = None,
    view: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="One view of a light field, in reading order."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write what a viewer would see of a layers file."""
    from lumastack import local
    from lumastack.files import write_seen_video
    from lumastack_formats.layers.file import LayersFile
    from lumastack_formats.media import write_picture

    refuse_to_replace([source], [output])
    as_video = output.suffix.lower() == ".mp4"
    if not as_video and output.suffix.lower() not in (".png", ".jpg", ".jpeg"):
        raise InputError(f"cannot write {output}: give -o a .png, .jpg or .mp4 file")
    if as_video and frame is not None:
        raise InputError("--frame chooses one picture: give -o a .png file")
    if as_video and view is not None:
        raise InputError("--view chooses one picture: give -o a .png file")
    index = frame or 0
    with LayersFile(source) as stored:
        count = len(stored)
        if index >= count:
            raise InputError(f"{source} has no frame {index}: its last is {count - 1}")
        use_cache()
        if as_video:
            with progress_bar(output.name) as report:
                write_seen_video(stored, output, report)
        else:
            previous = stored[index - 1] if index else None
            write_picture(output, local.simulate(stored[index], view, previous=previous))
    if as_json:
        say_json({"output": str(output), "frames": count if as_video else 1})
    else:
        say(f"{output}: {'' if as_video else f'frame {index} of '}{counted(count, 'frame')}")
