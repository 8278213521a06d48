"""`cascaded-temporal` against one panel at half the frame rate.

python benchmarks/cascaded_temporal.py CLIP [--first N] [--frames N] [--set KEY=VALUE]...

The clip is cropped to 768 x 432. PSNR is that of the squared error over all frames.
"""

import argparse
import itertools

import numpy as np
from report import print_table
from stills import setting

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_solvers.colour.srgb import linear_to_srgb
from lumastack_solvers.methods.cascaded.alternatives import additive

HEIGHT, WIDTH = 432, 768
STACKS = {
    "aligned": {"aligned": True},
    "aligned, blur 2": {"aligned": True, "blur": 2},
    "offset": {},
    "offset, blur 2": {"blur": 2},
}


def display_with(stack):
    profile, scale = lumastack.load_display("cascaded-512p").model_dump(), 2 - ("aligned" in stack)
    profile["panel"] |= {"height": HEIGHT // scale, "width": WIDTH // scale, "stack": stack}
    return lumastack.load_display(profile)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--set", action="append", type=setting, default=[])
    arguments = parser.parse_args()
    with lumastack.open_media(arguments.clip) as media:
        chosen = itertools.islice(media, arguments.first, arguments.first + arguments.frames)
        frames = [fit_frame(frame, (HEIGHT, WIDTH), "cover").linear() for frame in chosen]
    pairs = list(zip(frames[::2], frames[1::2], strict=False))
    frames = frames[: 2 * len(pairs)]

    def psnr(shown):
        errors = (linear_to_srgb(a) - linear_to_srgb(b) for a, b in zip(frames, shown, strict=True))
        return {"psnr_db": -10 * np.log10(np.mean([np.mean(e[1:, 1:] ** 2) for e in errors]))}

    means = [(first + second) / 2 for first, second in pairs]
    slow = {
        "one panel, every second frame": [first for first, _ in pairs],
        "one panel, mean of two frames": means,
        "the same at half the size": [additive(mean, 1) for mean in means],
    }
    rows = {name: psnr(f for f in shown for _ in range(2)) for name, shown in slow.items()}
    for name, stack in STACKS.items():
        given = frames, display_with(stack), "cascaded-temporal"
        rows[name] = psnr(
            map(lumastack.simulate, lumastack.render_video(*given, **dict(arguments.set)))
        )
    print_table(rows)


if __name__ == "__main__":
    main()
