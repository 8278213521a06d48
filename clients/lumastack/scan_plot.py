"""Plot a scan plan: crosstalk against luminance, and the schedule."""

from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lumastack_formats.atomic import replacing
from lumastack_formats.layers.scan_plan import ScanPlan
from lumastack_formats.layers.schedule import Schedule


def save_scan_plot(path: Path, plan: ScanPlan) -> None:
    display = plan.schedule.display
    with style.context("default"):
        figure = Figure((11, 4.4), layout="constrained")
        figure.suptitle(
            f"{display.name}: {display.field_rate_hz:g} Hz, addressing "
            f"{display.panel.addressing_ms:.4g} ms, response {display.panel.response_ms:.4g} ms",
            parse_math=False,
        )
        _draw_curve(figure.add_subplot(1, 2, 1), plan)
        _draw_schedule(figure.add_subplot(1, 2, 2), plan.schedule)
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=100)


def _draw_curve(axes: Axes, plan: ScanPlan) -> None:
    luminances, crosstalks = zip(*((p.luminance, p.crosstalk) for p in plan.curve), strict=True)
    axes.plot(luminances, crosstalks, label="Optimal scanning")
    for point, look, name in ((plan.optimal, "oC0", "This schedule"), (plan.basic, "sC1", "Basic")):
        label = f"{name}: {point.crosstalk:.3f} at {point.luminance:.2f}"
        axes.plot(point.luminance, point.crosstalk, look, label=label, clip_on=False)
    axes.set(xlabel="Luminance", ylabel="Crosstalk", xlim=(0, 1), ylim=(0, None))
    axes.set_title("Crosstalk against luminance")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")


def _draw_schedule(axes: Axes, schedule: Schedule) -> None:
    display, levels = schedule.display, np.array(schedule.levels).T
    axes.imshow(
        levels / display.backlight.max_code,
        cmap="cividis",
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(schedule.delay_ms, schedule.delay_ms + display.field_ms, len(levels) - 0.5, -0.5),
    )
    axes.axvline(display.field_ms, color="C3", linestyle="--", label="The next flip")
    axes.set(xlabel="Milliseconds from the field's flip", ylabel="Segment, from the top")
    axes.set_title("This schedule: yellow is lit")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(loc="upper right")
