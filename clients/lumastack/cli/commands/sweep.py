"""`lumastack sweep`: quality and power as a display or an option varies."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumastack.cli.cache import use_cache
from lumastack.cli.destinations import refuse_to_replace
from lumastack.cli.options import JsonOption, MethodOption, SetOption, parse_assignments
from lumastack.cli.output import note, say, say_json, say_table
from lumastack.cli.progress import progress_bar
from lumastack_formats.errors import InputError

if TYPE_CHECKING:
    from lumastack.sweeping.axes import Axis
    from lumastack.sweeping.scoring import Point

_PRINTED = ("delta_e", "pdr_percent", "psnr_db", "ssim", "power")
_VALUES = "KEY=A,B,..."


def sweep(
    context: typer.Context,
    sources: Annotated[list[Path], typer.Argument(metavar="INPUT", readable=False)],
    display: Annotated[
        str | None,
        typer.Option(
            "--display",
            "-d",
            metavar="D",
            envvar="LUMASTACK_DISPLAY",
            help="A preset or a profile, from which the variants start.",
        ),
    ] = None,
    method: MethodOption = None,
    assignments: SetOption = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar=_VALUES,
            help="Solve for each value of leds, method, an option, or a profile's key such as "
            "panel.gamma; may be repeated. 80% is that share of the usual value.",
        ),
    ] = None,
    actual: Annotated[
        list[str] | None,
        typer.Option(
            metavar=_VALUES,
            help="Score on a display with these values, unknown to the solver; may be repeated.",
        ),
    ] = None,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            "--target",
            metavar="BOUND",
            help="Name the smallest backlight that meets, say, 'delta_e<1'; may be repeated.",
        ),
    ] = None,
    each: Annotated[
        bool, typer.Option("--each", help="Hold each picture to the target, not only their mean.")
    ] = False,
    layers: Annotated[
        Path | None,
        typer.Option(metavar="LAYERS.npz", help="Score these layers of INPUT, and solve nothing."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="TABLE", help="Write a .csv or .json table."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PLOT", help="Plot quality and power, as .png, .svg or .pdf."),
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The quality to plot: the target's, or else delta_e."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Vary a display or an option, and size a backlight."""
    from lumastack.sweeping.axes import Axis
    from lumastack.sweeping.figures import Target, figure_named
    from lumastack.sweeping.results import row_of, verdict
    from lumastack.sweeping.sizing import Goal, smallest
    from lumastack.tables import picture_paths, write_table

    axes = [Axis.parse(text) for text in vary or ()]
    axes += [Axis.parse(text, actual=True) for text in actual or ()]
    goal = Goal([Target.parse(text) for text in targets or ()], each)
    aims = [target.figure for target in goal.targets]
    quality = figure_named(figure or next((aim for aim in aims if aim != "power"), "delta_e"))
    figures = list(dict.fromkeys([quality, *aims]))
    if each and not targets:
        raise InputError("--each holds each picture to a target: add one, as --target 'delta_e<1'")
    inputs = sources if layers else picture_paths(sources)
    _check_outputs(output, plot, [*inputs, *(Path(path) for path in (layers, display) if path)])
    if layers:
        # A display or method in the environment is meant for other commands.
        origins = (context.get_parameter_source(name) for name in ("display", "method"))
        if vary or assignments or any(one and one.name == "COMMANDLINE" for one in origins):
            raise InputError("--layers are solved already: leave out -d, -m, --set and --vary")
        points = _score_stored(layers, inputs, axes, figures)
    else:
        options = parse_assignments(assignments)
        sizing = bool(targets and not vary)
        points = _solve(display, method, options, inputs, axes, figures, sizing=sizing)

    rows = [row_of(point, goal) for point in points]
    for name in figures:
        if not any(name in row for row in rows):
            note(f"No {name} is measured for these displays and pictures: see docs/metrics.md.")
    if as_json:
        best = smallest(points, goal) if targets else None
        say_json({"rows": rows, "smallest": best and [row_of(point, goal) for point in best]})
    else:
        _print_table(points, rows, [*_PRINTED, *figures, "meets"])
        if targets:
            say(verdict(points, goal))
    if output:
        write_table(output, rows)
    if plot:
        from lumastack.sweeping.plot import save_sweep_plot

        save_sweep_plot(plot, points, goal, quality)


def _check_outputs(table: Path | None, plot: Path | None, inputs: Sequence[Path]) -> None:
    kinds = (table, "-o", (".csv", ".json")), (plot, "--plot", (".png", ".svg", ".pdf"))
    for path, option, suffixes in kinds:
        if path and (path.suffix.lower() not in suffixes or path.is_dir()):
            raise InputError(f"cannot write {path}: give {option} a {' or '.join(suffixes)} file")
    refuse_to_replace(inputs, filter(None, (table, plot)))


def _solve(
    source: str | None,
    method: str | None,
    options: dict[str, Any],
    pictures: Sequence[Path],
    axes: Sequence["Axis"],
    figures: Sequence[str],
    *,
    sizing: bool,
) -> list["Point"]:
    from lumastack.sweeping.led_grid import ladder
    from lumastack.sweeping.plan import check_figures, plan_designs
    from lumastack.sweeping.scoring import score_pictures
    from lumastack_formats.display.loading import load_display

    if source is None:
        raise InputError("there is no display: give -d a preset or a profile, or give --layers")
    if not (axes or sizing):
        raise InputError("there is nothing to sweep: give --vary, --actual or --target")
    display = load_display(source)
    designs = plan_designs(display, method, options, [ladder(display), *axes] if sizing else axes)
    check_figures(designs, figures)
    use_cache()
    with progress_bar("Solving and scoring") as report:
        return score_pictures(designs, pictures, report)


def _score_stored(
    path: Path, sources: Sequence[Path], axes: Sequence["Axis"], figures: Sequence[str]
) -> list["Point"]:
    from lumastack.sweeping.plan import check_figures, plan_stored
    from lumastack.sweeping.scoring import score_stored
    from lumastack_formats.layers.file import LayersFile

    if len(sources) > 1:
        raise InputError("--layers takes one input: the picture or video they were solved for")
    if not axes:
        raise InputError("there is nothing to sweep: add, say, --actual panel.gamma=2.0,2.2,2.4")
    with LayersFile(path) as stored:
        design = plan_stored(stored.recipe, axes)
        check_figures([design], figures)
        use_cache()
        with progress_bar("Scoring") as report:
            return score_stored(design, stored, sources[0], report)


def _print_table(
    points: Sequence["Point"], rows: Sequence[dict[str, Any]], figures: Sequence[str]
) -> None:
    varied = [axis.column for axis, _ in points[0].choice]
    backlight = ["grid", "led_count", "sigma_px"] if "leds" in varied else []
    wanted = dict.fromkeys([*backlight, *figures])
    names = [name for name in wanted if any(row.get(name) is not None for row in rows)]
    lines = [
        [*(value.text for _, value in point.choice), *(_cell(row.get(name)) for name in names)]
        for point, row in zip(points, rows, strict=True)
    ]
    # The grid says all that the count asked for does.
    kept = [index for index, name in enumerate([*varied, *names]) if name != "leds"]
    say_table([[line[index] for index in kept] for line in ([*varied, *names], *lines)])


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
