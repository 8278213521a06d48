"""From a video file to a layers file

A frame's time is the difference between a long clip and one frame, which leaves out the start.
The rows take turns. The largest layers file needs 6 GB in TMPDIR.
"""

import tempfile
import time
from collections import defaultdict
from itertools import cycle, islice
from pathlib import Path
from statistics import fmean, median

from job_server import running_server
from report import print_table

from bench.clips import repeat, source_clip
from bench.command import Spent, command
from bench.families import DIMMING, MIXED, renderer, timed
from bench.targets import Target
from lumastack import load_display, open_media
from lumastack_solvers.methods.registry import make_recipe
from lumastack_solvers.metrics.averages import passing_sample
from lumastack_solvers.metrics.clips import ClipScores
from lumastack_solvers.pipeline.chunks import render_frames
from lumastack_solvers.pipeline.planes import fit_planes

HEX, FOUR_K = "dimming-hex-2202", "dimming-4k-10000"
SHORT = 1  # frame
TURNS = 3


class Work:
    """Each kind of work on a clip of some length, as `Spent`."""

    def __init__(self, material, folder, client):
        self._material, self._folder, self._client = material, folder, client
        self._sources = {h: source_clip(material, folder, is_hdr=h) for h in (False, True)}
        self._layers = folder / "layers.npz"

    def clip(self, frames, is_hdr=False):
        path = self._folder / f"{frames}-{is_hdr}.mkv"
        source = self._sources[is_hdr]
        return path if path.exists() else repeat(source, self._material.length, frames, path)

    def bare(self, frames, preset):
        display, seconds = load_display(preset), []
        arrays = list(self._material.frames(self._sources[False], display.picture_shape))
        timed(renderer(display, None).push, islice(cycle(arrays), frames), seconds)
        return Spent(sum(seconds), 0)

    def render(self, frames, display, is_hdr=False):
        self._layers.unlink(missing_ok=True)
        flags = "-d", display, "--set", "fit=cover", "-o", self._layers
        return command(["render", *flags, self.clip(frames, is_hdr)], self._folder / "cache")

    def usual(self, frames):
        runs = [self.render(frames, MIXED.display) for _ in range(TURNS)]
        return Spent(median(run.seconds for run in runs), median(run.megabytes for run in runs))

    def preview(self, frames):
        self.render(frames, MIXED.display)
        arguments = "simulate", self._layers, "-o", self._folder / "seen.mp4"
        return command(arguments, self._folder / "cache")

    def job(self, frames):
        clip, started = self.clip(frames), time.perf_counter()
        job = self._client.wait(self._client.submit(clip, MIXED.display, fit="cover"))
        seconds = time.perf_counter() - started
        self._client.delete(job)
        return Spent(seconds, 0)

    def scores(self, frames):
        recipe = make_recipe(load_display(MIXED.display), None, {"fit": "cover"}, video=True)
        stride, first = passing_sample(frames, recipe.display.picture_shape)
        scores, seconds = ClipScores(stride, first=first), []
        with open_media(self.clip(frames)) as media:
            rendered = render_frames(recipe, media.for_solver(recipe, fit_planes))
            timed(lambda pair: scores.add(*pair), rendered, seconds)
        return Spent(sum(seconds), 0)


def run(material):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with running_server(folder / "data", cache_dir=folder / "cache") as (_, client):
            work = Work(material, folder, client)
            rows = race(work, material.length)
        start, once, tenfold = (work.usual(SHORT + n * material.length) for n in (0, 1, 10))
    print_table(rows)
    bare, render, job, preview, scores, dimming, hexagonal, large = (r["ms"] for r in rows.values())
    yield Target("render: times the bare solver", render / bare, "at most", 2)
    yield Target("A job: times the bare solver", job / bare, "at most", 2.5)
    yield Target("The MP4 preview: times the bare solver", preview / bare, "at most", 3)
    yield Target("Scores: % of render", 100 * scores / render, "at most", 10)
    yield Target(f"PQ on {HEX}: times bare {DIMMING.display}", hexagonal / dimming, "at most", 5)
    yield Target(f"PQ on {FOUR_K}: times {HEX}", large / hexagonal, "at most", 4)
    yield Target(f"PQ on {FOUR_K}: peak MB", rows[f"render PQ, {FOUR_K}"]["Peak MB"], "under", 2000)
    # The start's noise, a few tenths of a second, is a tenth of the shorter clip's time.
    longer = (tenfold.seconds - start.seconds) / (once.seconds - start.seconds)
    yield Target("A clip ten times as long: times the time", longer, "at most", 11.5)
    more = tenfold.megabytes / once.megabytes
    yield Target("A clip ten times as long: times the memory", more, "at most", 1.05)


def race(work, length):
    kinds = {
        f"bare solver, {MIXED.display}": (3, lambda n: work.bare(n, MIXED.display)),
        "render": (3, lambda n: work.render(n, MIXED.display)),
        "a job": (3, work.job),
        "simulate to MP4": (3, work.preview),
        "scores, within render": (3, work.scores),
        f"bare solver, {DIMMING.display}": (3, lambda n: work.bare(n, DIMMING.display)),
        f"render PQ, {HEX}": (3, lambda n: work.render(n, HEX, is_hdr=True)),
        f"render PQ, {FOUR_K}": (1, lambda n: work.render(n, FOUR_K, is_hdr=True)),
    }
    for _, spend in kinds.values():
        spend(SHORT)  # It compiles.
    work.job(SHORT + length)  # So does a worker's first fade into another chunk.
    times, peaks = defaultdict(list), defaultdict(list)
    for _ in range(TURNS):
        for name, (lengths, spend) in kinds.items():
            short, long = spend(SHORT), spend(SHORT + lengths * length)
            times[name].append((long.seconds - short.seconds) / (lengths * length))
            peaks[name].append(long.megabytes)
    return {
        name: {"ms": 1e3 * fmean(times[name])} | ({"Peak MB": most} if most else {})
        for name, most in zip(kinds, map(max, peaks.values()), strict=True)
    }
