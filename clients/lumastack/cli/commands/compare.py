"""`lumastack compare`: several methods on a set of pictures, as a report and a table."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumastack.cli.cache import use_cache
from lumastack.cli.destinations import refuse_to_replace
from lumastack.cli.options import DisplayOption, JsonOption, parse_assignments
from lumastack.cli.output import complain, counted, note, say, say_json, say_table
from lumastack.cli.progress import progress_bar
from lumastack.comparison.figures import COLUMNS
from lumastack.comparison.viewpoint import USUAL_PIXELS_PER_DEGREE, Viewpoint
from lumastack.tables import check_table_path, picture_paths, write_table
from lumastack_formats.errors import InputError, LumastackError

if TYPE_CHECKING:
    from lumastack.comparison.entrants import Entrant
    from lumastack.comparison.study import Study

_BETWEEN_OPTIONS = re.compile(r",(?=\s*\w+\s*=)")


def compare(
    sources: Annotated[list[Path], typer.Argument(metavar="INPUT", readable=False)],
    display: DisplayOption,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "-m",
            metavar="M[:KEY=VALUE,...]",
            help="A method and its own options; may be repeated. By default, all that can drive "
            "the display.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="An option of every method that has it; may repeat."
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="The report, an .html file.")
    ] = Path("comparison.html"),
    tables: Annotated[
        list[Path] | None,
        typer.Option(
            "--table",
            metavar="FILE",
            help="A .csv or .json file; may be repeated. By default, CSV beside the report.",
        ),
    ] = None,
    distance: Annotated[
        float | None,
        typer.Option(metavar="N", help="For FLIP and S-CIELAB: the distance in picture heights."),
    ] = None,
    ppd: Annotated[
        float | None,
        typer.Option(
            metavar="N", help=f"Or as pixels a degree; by default {USUAL_PIXELS_PER_DEGREE:g}."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Score several methods on pictures, and write an HTML report.

    An INPUT is a picture or a folder of them. A bad picture does not stop the others.
    """
    from lumastack_formats.display.loading import load_display

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report to {output}: give -o an .html file")
    tables = tables or [output.with_suffix(".csv")]
    for table in tables:
        check_table_path(table)
    paths = picture_paths(sources)
    refuse_to_replace([*paths, Path(display)], [output, *tables])
    profile = load_display(display)
    viewpoint = Viewpoint.of(profile.picture_shape[0], distance, ppd)
    requests, shared = [_request(text) for text in methods or ()], parse_assignments(assignments)

    from lumastack.comparison.entrants import choose_entrants
    from lumastack.comparison.report import write_report
    from lumastack.comparison.study import Study

    entrants = choose_entrants(profile, requests, shared, note)
    for path in (output, *tables):
        _make_room(path)
    use_cache()
    study = Study(profile, viewpoint)
    for place, (name, path) in enumerate(_named(paths).items(), 1):
        note(f"[{place}/{len(paths)}] {name}")
        _try_picture(study, name, path, entrants)
    if study.trials:
        for table in tables:
            write_table(table, study.rows())
        with progress_bar(output.name):
            write_report(output, study)
    if as_json:
        say_json(study.rows())
    elif study.trials:
        _say_standings(study)
        say(f"Wrote {', '.join(map(str, (output, *tables)))}")
    raise typer.Exit(1 if study.failures else 0)


def _request(text: str) -> tuple[str, dict[str, Any]]:
    name, colon, own = text.partition(":")
    if "=" in name or (colon and not re.match(r"\s*\w+\s*=", own)):
        raise InputError(f"-m takes M or M:KEY=VALUE,..., such as lpd:fit=cover, not {text!r}")
    return name.strip(), parse_assignments(_BETWEEN_OPTIONS.split(own) if colon else None)


def _make_room(path: Path) -> None:
    """A long comparison should not end by finding that it has nowhere to go."""
    from tempfile import TemporaryFile

    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder, so choose another name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another folder") from None


def _named(paths: Sequence[Path]) -> dict[str, Path]:
    """Each by its file's name, or by its path where two share one."""
    uses = Counter(path.name for path in paths)
    return {path.name if uses[path.name] == 1 else str(path): path for path in paths}


def _try_picture(study: "Study", name: str, path: Path, entrants: Sequence["Entrant"]) -> None:
    from lumastack.comparison.study import Failure
    from lumastack.comparison.trial import run_trial
    from lumastack_formats.media import read_picture

    try:
        frame = read_picture(path, name)
    except LumastackError as error:
        complain(str(error))
        study.failures.append(Failure(name, None, str(error)))
        return
    for place, entrant in enumerate(entrants, 1):
        try:
            with progress_bar(f"  {entrant.label} ({place}/{len(entrants)})"):
                study.trials.append(run_trial(name, frame, entrant, study.viewpoint))
        except Exception as error:  # a method may be anyone's, and must not cost the others' work
            problem = _in_words(error)
            complain(f"{name} by {entrant.label}: {problem}")
            study.failures.append(Failure(name, entrant.label, problem))


def _in_words(error: Exception) -> str:
    if isinstance(error, LumastackError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory: use a smaller picture or display"
    return f"the method failed with {error!r:.200}: `lumastack render` shows where"


def _say_standings(study: "Study") -> None:
    standings = study.standings()
    columns = [each for each in COLUMNS if any(each.key in means for _, _, means in standings)]
    rows = [
        [entrant.label, *(column.text(means.get(column.key)) for column in columns)]
        for entrant, _, means in standings
    ]
    say_table([["METHOD", *(column.title for column in columns)], *rows])
    say(f"Means over {counted(len(study.by_picture()), 'picture')}, seen from {study.viewpoint}")
