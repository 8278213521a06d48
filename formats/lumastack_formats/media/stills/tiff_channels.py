"""Tell a TIFF of an instrument's channels, whose first page or sample is not the picture."""

import re

import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from lumastack_formats.errors import InputError

_GREY = PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE


def refuse_channels(file: tifffile.TiffFile) -> None:
    """Their colours and ranges are a choice of whoever views them."""
    if (channels := _channels(file)) > 1:
        raise InputError(
            f"it is a TIFF of {channels} channels that are not tagged as RGB; merge them to an RGB "
            "picture (in ImageJ, Image > Type > RGB Color), or save one channel"
        )


def _channels(file: tifffile.TiffFile) -> int:
    """From the descriptions, since tifffile's series would open the other files of an OME set."""
    page = file.pages.first
    description = page.description
    if page.is_imagej and (stated := re.search(r"(?m)^channels=(\d{1,9})", description)):
        return int(stated[1])
    alphas = sum(extra != EXTRASAMPLE.UNSPECIFIED for extra in page.extrasamples)
    is_grey = "PhotometricInterpretation" in page.tags and page.photometric in _GREY
    in_page = page.samplesperpixel - alphas if is_grey else 1
    if "<OME" in description and (
        stated := re.search(r"""\bSizeC\s*=\s*["'](\d{1,9})""", description)
    ):
        # A set may keep each channel in a file of its own.
        is_spread = int(stated[1]) > page.samplesperpixel and file.pages.is_multipage
        return int(stated[1]) if is_spread else in_page
    if page.is_shaped and file.pages.is_multipage:
        layout = tifffile.tifffile.shaped_description_metadata(description)
        if "C" in (axes := layout.get("axes", "")[: -len(page.shape)]):
            return int(layout["shape"][axes.index("C")])
    # A grey picture with one more sample is how a saved selection is stored.
    return in_page if in_page > 2 else 1
