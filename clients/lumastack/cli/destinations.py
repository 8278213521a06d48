"""Choose where results go, so that none replaces an input or another result."""

import itertools
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from lumastack.outputs import refuse_to_replace
from lumastack_formats.errors import InputError


def layers_paths(sources: Sequence[Path], output: Path) -> list[Path]:
    """A layers file for each source: `output` itself if it ends in .npz, else one inside it."""
    if output.suffix.lower() == ".npz" and not output.is_dir():
        if len(sources) > 1:
            raise InputError(f"{len(sources)} inputs cannot share {output}: give -o a folder")
        paths = [output]
    elif output.suffix and len(sources) == 1 and not output.is_dir():
        raise InputError(f"cannot write layers to {output}: give -o a .npz file or a folder")
    else:
        paths = [output / f"{stem}.npz" for stem in _unique_stems([path.stem for path in sources])]
    refuse_to_replace(sources, paths)
    return paths


def _unique_stems(stems: Sequence[str]) -> list[str]:
    """A repeated stem gets a number. Some file systems ignore case, so that counts as a repeat."""
    given = set(map(_casefolded, stems))
    used: set[str] = set()
    names = []
    for stem in stems:
        name = stem
        if _casefolded(stem) in used:
            numbered = (f"{stem}-{number}" for number in itertools.count(2))
            name = next(each for each in numbered if _casefolded(each) not in given | used)
        used.add(_casefolded(name))
        names.append(name)
    return names


def _casefolded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
