"""The gain of `lpd-boost` on frames spread evenly over some clips, cropped to fill the display.

python benchmarks/boosting.py CLIP... [--display D] [--frames N] [--set KEY=VALUE]...

`black_level` is the light of a shut panel where the picture is dark, over that with plain fields.
"""

import argparse
from itertools import islice
from pathlib import Path

import numpy as np
from report import print_table
from stills import setting

import lumastack
from lumastack_formats.colour.srgb import rgb_to_xyz
from lumastack_solvers import metrics

FIGURES = "headroom", "gain", "luminance_gain", "gamut_coverage", "power"
DARK = 0.01  # of white


def sample(path, count):
    with lumastack.open_media(path) as media:
        step = max((media.frame_count or sum(1 for _ in media)) // count, 1)
    with lumastack.open_media(path) as media:
        yield from islice(media, step // 2, step * count, step)


def black_level(model, target, layers):
    luminance = rgb_to_xyz()[1]
    dark = target @ luminance < DARK
    shut = np.asarray(model.seen(np.zeros_like(layers.panel), layers.backlight))[dark] @ luminance
    return {"black_level": shut.mean() / model.display.panel.leakage} if dark.any() else {}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--display", default="boost-1080p")
    parser.add_argument("--frames", type=int, default=6)
    parser.add_argument("--set", action="append", type=setting, default=[])
    arguments = parser.parse_args()
    options = {"fit": "cover", **dict(arguments.set)}

    model, rows = lumastack.Model(arguments.display), {}
    for path in arguments.clips:
        scores = []
        for frame in sample(path, arguments.frames):
            layers = lumastack.render(frame, arguments.display, "lpd-boost", **options)
            figures = lumastack.measure(frame, layers)
            if figures["power"] > 0:  # a black frame has no gain
                black = black_level(model, model.target(frame, fit=options["fit"]), layers)
                scores.append({name: figures[name] for name in FIGURES} | black)
        rows[path.name] = metrics.average(scores)
    print_table({**rows, "mean": metrics.average(list(rows.values()))})


if __name__ == "__main__":
    main()
