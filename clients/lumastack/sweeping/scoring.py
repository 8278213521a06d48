"""Solve each design, or take its stored layers, and score them on each actual display."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from lumastack.pictures import Picture, frame_of
from lumastack.reporter import Progress
from lumastack.solved import target_of
from lumastack.sweeping.plan import Choice, Design
from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.framing import Framing
from lumastack_formats.layers import Layers
from lumastack_formats.layers.file import LayersFile
from lumastack_formats.media import open_media
from lumastack_solvers import metrics
from lumastack_solvers.metrics.jod import JodRequest
from lumastack_solvers.pipeline.renderer import Renderer

_MAX_FRAMES = 32


@dataclass(frozen=True)
class Point:
    """One design on one actual display."""

    design: Design
    errors: Choice
    """How the actual display differs from the one that was solved for."""
    scores: Sequence[dict[str, float]]
    """The figures of each picture or frame."""

    @property
    def choice(self) -> Choice:
        return [*self.design.choice, *self.errors]

    @property
    def means(self) -> dict[str, float]:
        return metrics.average(self.scores)


class _Sample(NamedTuple):
    target: Frame
    layers: Layers
    previous: Layers | None = None


def score_pictures(
    designs: Sequence[Design],
    pictures: Sequence[Picture],
    progress: Progress,
    jod: JodRequest | None = None,
) -> list[Point]:
    """Every picture is read before any is solved, and only one is held at a time."""
    framings = {Framing.of(design.recipe.options) for design in designs}
    for picture in map(frame_of, pictures):
        for framing in framings:
            framing.check(picture)

    def solved(design: Design) -> Iterator[_Sample]:
        for picture in map(frame_of, pictures):
            (rendered,) = Renderer(design.recipe).render([picture])
            yield _Sample(rendered.target, rendered.layers)

    return _score(designs, solved, len(pictures), progress, jod)


def score_stored(
    design: Design,
    stored: LayersFile | Sequence[Layers],
    source: Path | Sequence[Picture],
    progress: Progress,
    jod: JodRequest | None = None,
) -> list[Point]:
    """Score layers against their picture, or against evenly spaced frames of their video."""
    sources: Sequence[Picture] = [source] if isinstance(source, Path) else source
    chosen = range(len(stored))[:: -(-len(stored) // _MAX_FRAMES)]
    file = sources[0] if len(sources) == 1 and isinstance(sources[0], Path) else None

    def sampled(_: Design) -> Iterator[_Sample]:
        count = 0
        with ExitStack() as stack:
            frames = stack.enter_context(open_media(file)) if file else map(frame_of, sources)
            for count, frame in enumerate(frames, 1):
                if (index := count - 1) in chosen:
                    target = target_of(frame, design.recipe)
                    yield _Sample(target, stored[index], stored[index - 1] if index else None)
        if count != len(stored):
            raise InputError(
                f"{file or '`images`'} and the layers differ in their frames, {count} against "
                f"{len(stored)}: give the picture or video that they were solved for"
            )

    return _score([design], sampled, len(chosen), progress, jod)


def _score(
    designs: Sequence[Design],
    samples: Callable[[Design], Iterable[_Sample]],
    count: int,
    progress: Progress,
    jod: JodRequest | None,
) -> list[Point]:
    points: list[Point] = []
    done, total = 0, count * sum(len(design.actuals) for design in designs)
    progress(done, total)
    for design in designs:
        scores: list[list[dict[str, float]]] = [[] for _ in design.actuals]
        for target, layers, previous in samples(design):
            for own, (_, display) in zip(scores, design.actuals, strict=True):
                shown, before = (
                    _shown_on(display, layers),
                    previous and _shown_on(display, previous),
                )
                own.append(metrics.measure(target, shown, before, slow=design.slow, jod=jod))
                done += 1
                progress(done, total)
        for own, (deviations, _) in zip(scores, design.actuals, strict=True):
            points.append(Point(design, deviations, own))
    return points


def _shown_on(display: Display, layers: Layers) -> Layers:
    """The same codes on another display. The solver's report no longer applies, and is dropped."""
    return replace(layers, recipe=layers.recipe.model_copy(update={"display": display}), report={})
