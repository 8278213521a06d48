"""Run a sweep: check the request, solve and score each combination, and write the results."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lumastack.comparison.entrants import MethodChoice
from lumastack.comparison.viewpoint import checked_pixels_per_degree
from lumastack.outputs import refuse_to_replace
from lumastack.pictures import Images, Picture, listed_pictures, named_pictures
from lumastack.reporter import Reporter
from lumastack.sweeping.axes import Axis
from lumastack.sweeping.figures import figure_named
from lumastack.sweeping.led_grid import ladder
from lumastack.sweeping.plan import check_figures, plan_designs, plan_stored
from lumastack.sweeping.results import Row, row_of
from lumastack.sweeping.scoring import Point, score_pictures, score_stored
from lumastack.sweeping.sizing import Goal
from lumastack.tables import write_table
from lumastack_formats.display.loading import DisplaySource, load_display
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Layers
from lumastack_formats.layers.file import LayersFile
from lumastack_solvers.metrics.jod import JodRequest

SolvedLayers = Path | LayersFile | Sequence[Layers]


@dataclass(frozen=True)
class Sweep:
    """The work of `lumastack.sweep` and its command, whose arguments these are."""

    images: Images
    display: DisplaySource | None
    method: MethodChoice | None
    options: Mapping[str, Any]
    axes: Sequence[Axis]
    goal: Goal
    layers: SolvedLayers | None
    table: Path | None
    plot: Path | None
    figure: str | None
    pixels_per_degree: float | None = None

    @property
    def figures(self) -> list[str]:
        """The figure to plot, and then those that the targets bound."""
        bounded = [target.figure for target in self.goal.targets]
        quality = self.figure or next((name for name in bounded if name != "power"), "delta_e")
        return list(dict.fromkeys([figure_named(quality), *bounded]))

    def score(self, reporter: Reporter) -> list[Point]:
        """A point for each combination. All of them are checked before any is solved."""
        figures = self.figures
        if self.goal.each and not self.goal.targets:
            raise InputError(
                "`each` holds each picture to a target: add one, as `target='delta_e<1'`"
            )
        jod = JodRequest.of(
            checked_pixels_per_degree(self.pixels_per_degree),
            "jod" in figures,
            "jod_in_turn" in figures,
        )
        if self.layers is None:
            points = self._solve_and_score(jod, reporter)
        else:
            points = self._score_layers(self.layers, jod, reporter)
        for name in figures:
            if not any(name in point.means for point in points):
                reporter.warn(
                    f"No {name} is measured for these displays and pictures: "
                    "see docs/reference/metrics.md."
                )
        return points

    def rows(self, points: Iterable[Point]) -> list[Row]:
        return [row_of(point, self.goal) for point in points]

    def write(self, points: Sequence[Point]) -> None:
        """Write the table and the plot, if they were asked for."""
        if self.table:
            write_table(self.table, self.rows(points))
        if self.plot:
            from lumastack.sweeping.plot import save_sweep_plot

            save_sweep_plot(self.plot, points, self.goal, self.figures[0])

    @property
    def _varies_design(self) -> bool:
        return any(not axis.actual for axis in self.axes)

    def _solve_and_score(self, jod: JodRequest | None, reporter: Reporter) -> list[Point]:
        pictures = list(named_pictures(self.images).values())
        self._check_outputs(pictures)
        if self.display is None:
            raise InputError(
                "there is no display: give `display` a preset or a profile, or give `layers`"
            )
        display, axes = load_display(self.display), self.axes
        if self.goal.targets and not self._varies_design:
            axes = [ladder(display), *axes]
        if not axes:
            raise InputError("there is nothing to sweep: give `vary`, `actual` or `target`")
        designs = plan_designs(display, self.method, self.options, axes)
        check_figures(designs, self.figures)
        with reporter.task("Solving and scoring") as progress:
            return score_pictures(designs, pictures, progress, jod)

    def _score_layers(
        self, layers: SolvedLayers, jod: JodRequest | None, reporter: Reporter
    ) -> list[Point]:
        sources = listed_pictures(self.images)
        self._check_outputs(sources)
        if self.display or self.method or self.options or self._varies_design:
            raise InputError(
                "`layers` are solved already: leave out `display`, `method`, `**options` and `vary`"
            )
        if not self.axes:
            raise InputError(
                "there is nothing to sweep: add, say, `actual={'panel.gamma': [2.0, 2.2, 2.4]}`"
            )
        with ExitStack() as stack:
            stored = stack.enter_context(LayersFile(layers)) if isinstance(layers, Path) else layers
            design = plan_stored(stored[0].recipe, self.axes)
            check_figures([design], self.figures)
            with reporter.task("Scoring") as progress:
                return score_stored(design, stored, sources, progress, jod)

    def _check_outputs(self, pictures: Sequence[Picture]) -> None:
        for path, argument, suffixes in (
            (self.table, "`table`", (".csv", ".json")),
            (self.plot, "`plot`", (".png", ".svg", ".pdf")),
        ):
            if path is None:
                continue
            if path.suffix.lower() not in suffixes or path.is_dir():
                kinds = " or ".join(suffixes)
                raise InputError(f"cannot write {path}: give {argument} a {kinds} file")
            refuse_to_replace([*pictures, self.layers, self.display], [path], argument)
