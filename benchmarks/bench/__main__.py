"""Every figure of speed, from one run: `make bench`, or

python benchmarks/bench [FOLDER or FILE]... [--only PART]... [--frames N]

docs/reference/benchmarks.md explains each figure. Pictures and clips are cropped to fill displays.
"""

import argparse
import os
import sys
from importlib import import_module, metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
# The server and the commands that are timed need a share of the GPU too.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

PARTS = ("start", "files", "video", "live", "sharing", "pictures", "growth")


def main():
    from bench.material import Material
    from bench.targets import print_targets
    from lumastack import LumastackError

    parser = argparse.ArgumentParser(
        "bench", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("inputs", nargs="*", type=Path)
    parser.add_argument("--only", action="append", choices=PARTS)
    parser.add_argument("--frames", type=int, default=120, help="of each clip")
    arguments = parser.parse_args()
    if arguments.frames < 2:
        parser.error("--frames must be 2 or more")
    sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    try:
        material = Material(arguments.inputs, arguments.frames)
        python, jax = sys.version.split()[0], metadata.version("jax")
        print(f"{material}; {os.cpu_count()} processors, Python {python}, JAX {jax}")
        targets = []
        for part in (part for part in PARTS if part in (arguments.only or PARTS)):
            module = import_module(f"bench.{part}")
            print(f"\n## {module.__doc__.splitlines()[0]}\n")
            targets += module.run(material)
    except (LumastackError, OSError) as error:
        sys.exit(f"bench: {error}")
    print("\n## Targets\n")
    print_targets(targets)


if __name__ == "__main__":
    main()
