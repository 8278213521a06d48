"""`lumastack scan`: the backlight schedule of least stereo crosstalk."""

from pathlib import Path
from typing import Annotated

import typer

from lumastack.cli.options import DisplayOption, JsonOption
from lumastack.cli.output import counted, note, say, say_json, say_table
from lumastack.outputs import refuse_to_replace
from lumastack_formats.errors import InputError


def scan(
    display: DisplayOption,
    luminance: Annotated[
        float | None,
        typer.Option(metavar="L", help="A share of a backlight that is always on; 0.5 by default."),
    ] = None,
    segments: Annotated[
        int | None,
        typer.Option(metavar="N", help="Bands of LED rows; by default each row is one."),
    ] = None,
    slots: Annotated[
        int | None,
        typer.Option(metavar="N", help="Equal parts of a field to switch by; 1080 by default."),
    ] = None,
    field_rate_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Fields a second, in place of the profile's."),
    ] = None,
    addressing_ms: Annotated[
        float | None,
        typer.Option(metavar="MS", help="Time to address every line, in place of the profile's."),
    ] = None,
    response_ms: Annotated[
        float | None,
        typer.Option(metavar="MS", help="Time for a pixel to settle, in place of the profile's."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="SCHEDULE.json", help="Write the schedule."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="CURVE.png", help="Plot crosstalk against luminance."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the LED schedule with least stereo crosstalk."""
    from lumastack import local
    from lumastack_formats.layers.schedule import write_schedule

    for path, option, suffix in ((output, "-o", ".json"), (plot, "--plot", ".png")):
        if path and path.suffix.lower() != suffix:
            raise InputError(f"cannot write {path}: give {option} a {suffix} file")
    refuse_to_replace([Path(display)], filter(None, (output, plot)))
    given = {
        "luminance": luminance,
        "segments": segments,
        "slots": slots,
        "field_rate_hz": field_rate_hz,
        "addressing_ms": addressing_ms,
        "response_ms": response_ms,
    }
    chosen = {name: value for name, value in given.items() if value is not None}
    plan = local.scan(display, **chosen)
    if output:
        write_schedule(output, plan.schedule)
    if plot:
        from lumastack.scan_plot import save_scan_plot

        save_scan_plot(plot, plan)
    for key, time in plan.assumed.items():
        note(f"The profile has no panel.{key}: assuming --{key.replace('_', '-')} {time:.4g}.")
    if as_json:
        say_json(plan.model_dump(mode="json"))
        return
    rows = {
        "optimal": plan.optimal,
        "basic": plan.basic,
        "optimal, as bright as basic": plan.optimal_at_basic,
    }
    cells = [(name, f"{row.luminance:.3f}", f"{row.crosstalk:.4f}") for name, row in rows.items()]
    say_table([("SCANNING", "LUMINANCE", "CROSSTALK"), *cells])
    if output:
        levels = plan.schedule.levels
        say(f"{output}: {counted(len(levels[0]), 'segment')}, {counted(len(levels), 'slot')}")
    if plot:
        say(f"{plot}: the curve and the schedule")
