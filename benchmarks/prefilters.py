"""PSNR and SSIM before and after each clean-up filter, on JPEG stills and an H.264 clip.

python benchmarks/prefilters.py FOLDER CLIP [--start N] [--frames N] [--stride N]
"""

import argparse
import io
from itertools import islice
from pathlib import Path

import av
import numpy as np
from PIL import Image
from report import print_table
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from lumastack_formats.image.frame import Frame
from lumastack_solvers.prefilters.options import Prefiltering

LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def jpeg(pixels, quality):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def h264(pictures, qp, in_loop=True):
    """The pictures after x264 at a constant QP, with or without its in-loop filter."""
    options = {
        "qp": str(qp),
        "g": "12",
        "threads": "1",
        "x264-params": f"no-deblock={int(not in_loop)}",
    }
    with av.open(file := io.BytesIO(), "w", format="h264") as output:
        stream = output.add_stream("libx264", 25, options=options)
        stream.codec_context.height, stream.codec_context.width = pictures[0].shape[:2]
        for pixels in pictures:
            output.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="rgb24")))
        output.mux(stream.encode())
    with av.open(io.BytesIO(file.getvalue()), format="h264") as coded:
        return [frame.to_ndarray(format="rgb24") for frame in coded.decode(video=0)]


def score(original, pixels):
    """PSNR over R, G and B, and SSIM of luma."""
    window = {"gaussian_weights": True, "use_sample_covariance": False}
    ssim = structural_similarity(original @ LUMA, pixels @ LUMA, data_range=255, **window)
    return peak_signal_noise_ratio(original, pixels), ssim


def compare(title, originals, coded, settings):
    """A row for the coded pictures, and one for each filter under each named set of options."""
    before = np.array(list(map(score, originals, coded)))
    rows = {f"{title}, unfiltered": dict(zip(("PSNR", "SSIM"), before.mean(0), strict=True))}
    for name in ("diffusion", "diffusion-video", "deblock"):
        for label, options in settings.items():
            clean = Prefiltering(prefilter=name, **options).clean
            after = np.array(list(map(score, originals, (clean(Frame(p)).pixels for p in coded))))
            rows[f"{title}, `{name}`{label}"] = {
                "PSNR": after[:, 0].mean(),
                "SSIM": after[:, 1].mean(),
                "PSNR rose": (after > before)[:, 0].sum(),
                "SSIM rose": (after > before)[:, 1].sum(),
                "of": len(coded),
            }
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--start", type=int, default=48, help="the first frame to code")
    parser.add_argument("--frames", type=int, default=24, help="how many to code")
    parser.add_argument("--stride", type=int, default=5, help="score one frame in this many")
    arguments = parser.parse_args()

    stills = [np.asarray(Image.open(p).convert("RGB")) for p in sorted(arguments.folder.iterdir())]
    rows = compare("JPEG 10", stills, [jpeg(pixels, 10) for pixels in stills], {"": {}})
    with av.open(arguments.clip) as clip:
        wanted = islice(clip.decode(video=0), arguments.start, arguments.start + arguments.frames)
        frames = [frame.to_ndarray(format="rgb24") for frame in wanted]
    scored = slice(None, None, arguments.stride)
    for qp in (35, 45):
        settings = {"": {}, ", told the QP": {"prefilter_qp": qp}}
        rows |= compare(f"QP {qp}", frames[scored], h264(frames, qp)[scored], settings)
    for qp in (35, 45):
        coded, settings = h264(frames, qp, in_loop=False), {", told the QP": {"prefilter_qp": qp}}
        rows |= compare(f"QP {qp}, no in-loop filter", frames[scored], coded[scored], settings)
    print_table(rows)


if __name__ == "__main__":
    main()
