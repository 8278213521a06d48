"""The figures that a report shows, and how each is named, printed and explained."""

from collections.abc import Callable, Iterable
from typing import NamedTuple


class Column(NamedTuple):
    key: str
    title: str
    decimals: int
    best: Callable[[Iterable[float]], float]
    meaning: str

    def text(self, value: float | None) -> str:
        return "-" if value is None else f"{value:.{self.decimals}f}"

    @property
    def arrow(self) -> str:
        return "↓" if self.best is min else "↑"


COLUMNS = (
    Column("delta_e", "ΔE00", 2, min, "Mean CIEDE2000 difference. About 1 is just visible."),
    Column("jod", "JOD", 3, max, "ColorVideoVDP in a dark room. 10 is no visible difference."),
    Column("jod_in_turn", "JOD in turn", 3, max, "With the fields in turn, so flicker counts."),
    Column("delta_e_itp", "ΔE-ITP", 2, min, "Mean difference for HDR. 1 may be just visible."),
    Column("pdr_percent", "Over 3, %", 1, min, "Share of pixels whose ΔE00 is over 3."),
    Column("flip", "FLIP", 4, min, "What is noticed when target and result swap, from 0 to 1."),
    Column("scielab", "S-CIELAB", 2, min, "Mean CIE 1976 difference after the eye's own blur."),
    Column("psnr_db", "PSNR, dB", 1, max, "Of sRGB-encoded values, at most 100."),
    Column("pu_psnr_db", "PU-PSNR, dB", 1, max, "PSNR on a perceptually uniform scale, for HDR."),
    Column("ssim", "SSIM", 4, max, "Structural similarity. Equal pictures have 1."),
    Column("breakup", "Break-up", 2, min, "Error that a moving eye sees. Plain RGB fields have 1."),
    Column("flicker", "Flicker", 2, min, "Share of the luminance that swings at the frame rate."),
    Column("power", "Power", 3, min, "Mean LED duty, summed over fields. Plain RGB fields use 1."),
)
TITLES = {column.key: column.title for column in COLUMNS}

MAP_TOPS = {"delta_e": 6.0, "flip": 0.5, "scielab": 6.0}
"""The scores that have an error map, and the top of its scale, which is the same in any report."""
