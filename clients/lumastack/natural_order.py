"""Natural sort order for file names: 2 before 10, ignoring case."""

import re
from pathlib import Path


def natural_key(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name
