"""`lumastack calibrate`: show test patterns, and fit a profile to what they looked like."""

import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from lumastack.cli.options import DisplayOption, JsonOption
from lumastack.cli.output import note, say, say_json, say_table
from lumastack.outputs import refuse_to_replace
from lumastack_formats.errors import InputError

if TYPE_CHECKING:
    from lumastack_formats.display import Display

FlashOption = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="DELAY_MS DUTY", help="In place of the profile's backlight.flash."),
]

calibrate = typer.Typer(
    help="Show test patterns, and fit a profile to photographs or readings of them.",
    no_args_is_help=True,
)


@calibrate.command("list")
def list_patterns(
    display: DisplayOption, as_json: JsonOption = False, flash: FlashOption = None
) -> None:
    """Name the patterns, and say what each should look like."""
    from lumastack.calibration.patterns import all_patterns

    rows = [pattern[:2] for pattern in all_patterns(_load(display, flash))]
    if as_json:
        say_json(dict(rows))
    else:
        say_table([("PATTERN", "SHOWS"), *rows])


@calibrate.command()
def show(
    display: DisplayOption,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATTERN]...", help="By default, all that `fit` needs."),
    ] = None,
    config: Annotated[Path | None, typer.Option(metavar="RIG.toml", help="The rig file.")] = None,
    virtual: Annotated[bool, typer.Option("--virtual", help="Use no screen and no LEDs.")] = False,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Go on by time, and not by Enter.")
    ] = None,
    flash: FlashOption = None,
) -> None:
    """Show patterns on the rig, one after another."""
    from lumastack.calibration.patterns import choose_patterns
    from lumastack_agent.run import present_locally

    patterns = choose_patterns(_load(display, flash), names or ())
    entered, began = threading.Semaphore(0), dict[int, float]()

    def read_keys() -> None:
        for _ in patterns:
            sys.stdin.readline()
            entered.release()

    def hold(number: int) -> bool:
        if number not in began:
            began[number] = time.monotonic()
            say(f"{number + 1}/{len(patterns)} {patterns[number].name}: {patterns[number].expect}")
        if seconds is None:
            return not entered.acquire(blocking=False)
        return time.monotonic() < began[number] + seconds

    if seconds is None:
        note("Press Enter here for each next pattern.")
        threading.Thread(target=read_keys, daemon=True).start()
    frames = (pattern.layers() for pattern in patterns)
    present_locally(frames, hold, config=config, virtual=virtual, notify=note)


@calibrate.command()
def fit(
    display: DisplayOption,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PROFILE", help="A .toml or .json file.")
    ],
    photos: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Photographs of the patterns.")
    ] = None,
    grey: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Readings: panel code, luminance.")
    ] = None,
    led: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Readings: pixels from one lit LED, luminance."),
    ] = None,
    spread: Annotated[
        Literal["auto", "gaussian", "measured"],
        typer.Option(help="The kind of spread to write."),
    ] = "auto",
    as_json: JsonOption = False,
    colours: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Readings: X, Y and Z of each `colour` pattern."),
    ] = None,
    flash: FlashOption = None,
) -> None:
    """Write the profile with its curve, spread, colours, response and layer warp as measured."""
    from lumastack.calibration.profile import Calibration

    if output.suffix.lower() not in (".toml", ".json"):
        raise InputError(f"cannot write {output}: give -o a .toml or .json file")
    if not (photos or grey or led or colours):
        raise InputError("there is nothing to fit: give --photos, --grey, --led or --colours")
    refuse_to_replace([Path(display)], [output])
    calibration = Calibration(_load(display, flash))
    if photos:
        calibration.use_photographs(photos, spread)
    if grey:
        calibration.use_grey_readings(grey)
    if led:
        calibration.use_led_readings(led, spread)
    if colours:
        calibration.use_colour_readings(colours)
    calibration.write(output)
    if as_json:
        profile = calibration.display.model_dump(mode="json")
        say_json({"output": str(output), "display": profile, "findings": calibration.findings})
    else:
        for finding in calibration.findings:
            say(f"{output}: {finding}")


def _load(name: str, flash: tuple[float, float] | None) -> "Display":
    from lumastack_formats.display.loading import load_display, parse_display

    display = load_display(name)
    if flash is None:
        return display
    profile = display.model_dump()
    profile["backlight"]["flash"] = {"delay_ms": flash[0], "duty": flash[1]}
    return parse_display(profile)
