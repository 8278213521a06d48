"""Read the snapshots that `snapshot.py` wrote."""

from pathlib import Path

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/python.txt"))


def outline(path):
    """Nested dictionaries of a file's lines, by their indent of two spaces a level."""
    levels = [{}]
    for line in path.read_text().splitlines():
        if not line.startswith("#"):
            depth = (len(line) - len(line.lstrip())) // 2
            levels[depth + 1 :] = [levels[depth].setdefault(line.strip(), {})]
    return levels[0]


def words(lines):
    return " ".join(lines).split()


MODULES = sorted({name for folder in FOLDERS for name in outline(folder / "python.txt")})
