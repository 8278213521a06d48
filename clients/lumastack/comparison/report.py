"""Write a study as one HTML file, which holds its pictures and runs no script."""

from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from lumastack.comparison.figures import COLUMNS, MAP_TOPS
from lumastack.comparison.plots import colour_of, gamut_plot, power_plot
from lumastack.comparison.study import Study
from lumastack.comparison.thumbnails import Views, data_uri, scale_colours
from lumastack.comparison.trial import Trial
from lumastack_formats.atomic import replacing
from lumastack_formats.layers import Recipe
from lumastack_solvers.methods.registry import method_of


def write_report(path: Path, study: Study) -> None:
    """Write the report of a study, which must have at least one trial."""
    standings = study.standings()
    means = [standing.means for standing in standings]
    environment = Environment(
        loader=PackageLoader("lumastack.comparison"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").generate(
        study=study,
        standings=standings,
        pictures=study.by_picture(),
        ranks={standing.entrant: rank for rank, standing in enumerate(standings, 1)},
        columns=[column for column in COLUMNS if any(column.key in mean for mean in means)],
        mapped=[column for column in COLUMNS if column.key in MAP_TOPS],
        tops=MAP_TOPS,
        winners=_winners(means),
        by_target=_by_target,
        recipes=_recipes,
        method_of=method_of,
        colour_of=colour_of,
        scale=", ".join(scale_colours()),
        power_plot=data_uri("svg+xml", power_plot(standings)),
        gamut_plot=data_uri("svg+xml", gamut_plot(standings)),
        version=metadata.version("lumastack"),
    )
    with replacing(path) as file:
        file.writelines(part.encode(errors="backslashreplace") for part in page)


def _winners(means: Sequence[Mapping[str, float]]) -> dict[str, str]:
    """The best value of each column as printed. A column of equal values has none."""
    winners = {}
    for column in COLUMNS:
        values = [mean[column.key] for mean in means if column.key in mean]
        if len(set(map(column.text, values))) > 1:
            winners[column.key] = column.text(column.best(values))
    return winners


def _recipes(trials: Sequence[Trial]) -> dict[str, Recipe]:
    """One entrant's recipes: stills and clips have different defaults."""
    return {"Clips" if trial.clip else "Pictures": trial.recipe for trial in trials}


def _by_target(trials: Sequence[Trial]) -> dict[Views, list[Trial]]:
    """Group a picture's trials by target, which options such as `fit` and `prefilter` change."""
    groups: dict[Views, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.target, []).append(trial)
    return groups
