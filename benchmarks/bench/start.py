"""Starting the command

A cold `lumastack render` finds no compiled solvers. The warm ones that follow take turns.
"""

import tempfile
from pathlib import Path
from statistics import median

from report import print_table

from bench.command import command
from bench.targets import Target

DISPLAYS = "mixed-primary-960", "dimming-221", "cascaded-1080p", "sequential-1080p"
WARM_RUNS = 5


def run(material):
    with tempfile.TemporaryDirectory() as folder:
        commands = {"lumastack --help": ["--help"]}
        for display in DISPLAYS:
            output = Path(folder, "layers.npz")
            commands[f"render, {display}"] = ["render", "-d", display, "-o", output, "--"]
            commands[f"render, {display}"].append(material.pictures[0])
        runs = {name: [] for name in commands}
        for _ in range(1 + WARM_RUNS):
            for place, (name, arguments) in enumerate(commands.items()):
                runs[name].append(command(arguments, Path(folder, f"cache-{place}")))
    rows = {
        name: {
            "Cold s": cold[0],
            "Warm s": median(seconds for seconds, _ in warm),
            "Cold peak MB": cold[1],
            "Warm peak MB": max(megabytes for _, megabytes in warm),
        }
        for name, (cold, *warm) in runs.items()
    }
    print_table(rows)
    asking, rendering, *_ = (row["Warm s"] for row in rows.values())
    yield Target("lumastack --help: seconds", asking, "at most", 0.3)
    yield Target(f"A second render on {DISPLAYS[0]}: seconds", rendering, "at most", 3)
