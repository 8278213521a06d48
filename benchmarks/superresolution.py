"""Cascaded panels against a conventional one and additive superresolution, with two plots.

python benchmarks/superresolution.py FOLDER [--display D] [--plot OUT.png]

The table is over all the folder's pictures, cropped to fill the display. The plot of PSNR against
rank and brightness is over the middle of every fourth; the MTF is that of a zone plate.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from report import print_table

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.media import read_picture
from lumastack_solvers.colour.srgb import linear_to_srgb
from lumastack_solvers.methods.cascaded.alternatives import additive
from lumastack_solvers.methods.cascaded.zone_plate import modulation_transfer, zone_plate
from lumastack_solvers.metrics.ssim import structural_similarity

RANKS, LIGHT_SHARES = (1, 2, 3, 4), (0.25, 0.35, 0.5, 0.7, 1)
PATCH = 192


def figures(pictures, show):
    scores = []
    for picture in pictures:
        pair = picture, show(picture)
        wanted, seen = (linear_to_srgb(np.moveaxis(light[1:, 1:], -1, 0)) for light in pair)
        psnr = -10 * np.log10(np.mean(np.square(wanted - seen)))
        scores.append((psnr, structural_similarity(wanted, seen)))
    return dict(zip(("psnr_db", "ssim"), np.mean(scores, axis=0), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--display", default="cascaded-512p")
    parser.add_argument("--plot", default="superresolution.png")
    arguments = parser.parse_args()
    display = lumastack.load_display(arguments.display)
    if not display.panel.layers == display.panel.scale == 2:
        parser.error("the other displays are compared with two offset layers")
    paths, shape = sorted(arguments.folder.iterdir()), display.picture_shape
    pictures = [fit_frame(read_picture(path), shape, "cover").linear() for path in paths]

    def stacked(method="cascaded", **options):
        def show(light):
            size = {"height": len(light) // 2, "width": light.shape[1] // 2}
            sized = display.model_copy(update={"panel": display.panel.model_copy(update=size)})
            return lumastack.simulate(lumastack.render(light, sized, method, **options))

        return show

    displays = {
        "conventional": lambda light: np.asarray(additive(light, 1)),
        "additive, 2 frames": lambda light: np.asarray(additive(light, 2)),
        "additive, 4 frames": lambda light: np.asarray(additive(light, 4)),
        **{f"cascaded, fields={rank}": stacked(fields=rank) for rank in (1, 2, 4)},
    }
    others = {
        "cascaded, realtime": stacked(quality="realtime"),
        "multiplicative": stacked("cascaded-multiplicative"),
        "pinhole": stacked("cascaded-pinhole"),
    }
    print_table({name: figures(pictures, show) for name, show in {**displays, **others}.items()})

    plot = Figure(figsize=(11, 4), layout="constrained")
    trade, transfer = plot.subplots(1, 2)
    top, left = (max(pixels - PATCH, 0) // 2 for pixels in shape)
    patches = [picture[top : top + PATCH, left : left + PATCH] for picture in pictures[::4]]
    for rank in RANKS:
        shows = [stacked(fields=rank, brightness=rank * share) for share in LIGHT_SHARES]
        psnr = [figures(patches, show)["psnr_db"] for show in shows]
        trade.plot(LIGHT_SHARES, psnr, marker="o", label=f"fields={rank}")
    trade.set(xlabel="light, over a conventional panel's (brightness / fields)", ylabel="PSNR, dB")
    for name, show in displays.items():
        transfer.plot(*modulation_transfer(show(zone_plate(PATCH))), label=name)
    transfer.axvline(0.25, color="grey", linestyle=":", label="one panel's Nyquist limit")
    transfer.set(xlabel="cycles a pixel of the picture", ylabel="contrast kept", ylim=(0, 1.05))
    trade.legend()
    transfer.legend()
    plot.savefig(arguments.plot, dpi=80)


if __name__ == "__main__":
    main()
