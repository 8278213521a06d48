"""Run a comparison: check the request, try each method on each input, and write the results."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from lumastack.comparison import report as html_report
from lumastack.comparison.entrants import Entrant, Request, choose_entrants
from lumastack.comparison.study import Failure, Study
from lumastack.comparison.trial import run_clip_trial, run_trial
from lumastack.comparison.viewpoint import Viewpoint
from lumastack.outputs import check_writable, refuse_to_replace
from lumastack.pictures import Images, Picture, named_pictures, open_input
from lumastack.reporter import Reporter
from lumastack.tables import check_table_path, write_table
from lumastack_formats.display.loading import DisplaySource, load_display
from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.image.frame import Frame
from lumastack_solvers.metrics.jod import JodRequest


def run_comparison(
    images: Images,
    display: DisplaySource,
    requests: Sequence[Request],
    options: Mapping[str, Any],
    *,
    report: Path | None,
    tables: Sequence[Path],
    distance: float | None,
    pixels_per_degree: float | None,
    jod: bool,
    jod_in_turn: bool,
    keep_going: bool,
    reporter: Reporter,
) -> Study:
    """The work of `lumastack.compare` and its command. If every trial fails, it writes nothing."""
    reports = [report] if report else []
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report to {report}: give `report` an .html file")
    for table in tables:
        check_table_path(table)
    pictures = named_pictures(images)
    refuse_to_replace([*pictures.values(), display], reports, "`report`")
    refuse_to_replace([*pictures.values(), display], tables, "`table`")
    profile = load_display(display)
    study = Study(profile, Viewpoint.of(profile.picture_shape[0], distance, pixels_per_degree))
    entrants = choose_entrants(profile, requests, options, reporter.warn)
    request = JodRequest.of(study.viewpoint.pixels_per_degree, jod, jod_in_turn)
    for path in (*reports, *tables):
        check_writable(path)

    for place, (name, picture) in enumerate(pictures.items(), 1):
        reporter.status(f"[{place}/{len(pictures)}] {name}")
        _run_trials(study, name, picture, entrants, request, keep_going, reporter)

    if study.trials:
        for table in tables:
            write_table(table, study.rows())
        if report:
            with reporter.task(report.name):
                html_report.write_report(report, study)
    return study


def _run_trials(
    study: Study,
    name: str,
    picture: Picture,
    entrants: Sequence[Entrant],
    jod: JodRequest | None,
    keep_going: bool,
    reporter: Reporter,
) -> None:
    try:
        source = open_input(picture, name)
    except LumastackError as error:
        if not keep_going:
            raise
        reporter.error(str(error))
        study.failures.append(Failure(name, None, str(error)))
        return
    with nullcontext() if isinstance(source, Frame) else source:
        for place, entrant in enumerate(entrants, 1):
            try:
                with reporter.task(f"  {entrant.label} ({place}/{len(entrants)})") as progress:
                    study.trials.append(
                        run_trial(name, source, entrant, study.viewpoint, jod)
                        if isinstance(source, Frame)
                        else run_clip_trial(name, source, entrant, study.viewpoint, jod, progress)
                    )
            except Exception as error:  # A third party's method may raise anything.
                if not keep_going:
                    error.add_note(f"Raised while comparing {entrant.label} on {name}.")
                    raise
                problem = _describe_failure(error)
                reporter.error(f"{name} by {entrant.label}: {problem}")
                study.failures.append(Failure(name, entrant.label, problem))


def _describe_failure(error: Exception) -> str:
    if isinstance(error, LumastackError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory: use a smaller picture or display"
    return f"the method failed with {error!r:.200}: `lumastack render` shows where"
