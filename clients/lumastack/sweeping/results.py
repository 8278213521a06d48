"""A sweep's points as the rows of a table, and its verdict in words."""

import math
from collections.abc import Sequence
from typing import Any

from lumastack.sweeping.plan import Design, describe
from lumastack.sweeping.scoring import Point
from lumastack.sweeping.sizing import Goal, led_count, nearest, smallest

Row = dict[str, Any]


def row_of(point: Point, goal: Goal) -> Row:
    """The values chosen, the backlight that was solved for, and the mean of each figure."""
    recipe = point.design.recipe
    row: Row = {axis.column: value.cell for axis, value in point.choice}
    row |= {"method": recipe.method, "grid": _grid(point.design)}
    row |= {"led_count": led_count(point.design), "sigma_px": _sigma(point.design)}
    row |= point.means
    return row | {"meets": goal.met_by(point)} if goal.targets else row


def verdict(points: Sequence[Point], goal: Goal) -> str:
    if not points[0].design.choice:
        met = sum(map(goal.met_by, points))
        return f"The layers meet {goal} on {met} of the {len(points)} actual displays tried."
    where = " on every actual display" if len(points[0].design.actuals) > 1 else ""
    if best := smallest(points, goal):
        design = _describe_design(best, goal)
        return f"The smallest backlight tried that meets {goal}{where}: {design}."
    closest = _describe_design(nearest(points, goal), goal)
    return f"No backlight tried meets {goal}{where}. The nearest: {closest}."


def _describe_design(points: Sequence[Point], goal: Goal) -> str:
    design = points[0].design
    count, sigma = led_count(design), _sigma(design)
    parts = [f"{count} LED{'' if count == 1 else 's'} ({_grid(design)})"]
    parts += [f"sigma {sigma:.4g} px"] if sigma else []
    parts += filter(None, [describe([each for each in design.choice if each[0].key != "leds"])])
    figures = {target.figure: goal.worst(target, points) for target in goal.targets}
    for name, value in ({**figures, "power": points[0].means["power"]} | figures).items():
        parts.append(f"no {name}" if math.isnan(value) else f"{name} {value:.4g}")
    return ", ".join(parts)


def _grid(design: Design) -> str:
    backlight = design.recipe.display.backlight
    return "listed" if backlight.positions else f"{backlight.columns}x{backlight.rows}"


def _sigma(design: Design) -> float | None:
    return getattr(design.recipe.display.backlight.spread, "sigma_px", None)
