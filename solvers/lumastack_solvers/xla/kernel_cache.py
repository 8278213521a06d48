"""Whole executables on disk, so that a second run neither compiles nor traces.

JAX's own cache is keyed by the lowered program, which takes longer to make than a picture takes to
solve. This one is keyed by the source code, the machine and the kernel's arguments.
"""

import copyreg
import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
import numpy as np
from jax.experimental import serialize_executable
from jax.experimental.layout import Layout
from jax.stages import Compiled

import lumastack_formats
import lumastack_solvers

_SOURCES = [
    Path(package.__file__ or "").parent for package in (lumastack_formats, lumastack_solvers)
]


def _automatic_layout() -> Any:
    return Layout.AUTO


# JAX 0.12 pickles this marker as a copy, and compares it by identity. The results of a loaded
# executable would then differ in type from all other arrays.
copyreg.pickle(type(Layout.AUTO), lambda _: (_automatic_layout, ()))


class KernelCache:
    """Its files are code, so `folder` must be private."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # Read now, while the files are still those that were imported.
        sources = [path for package in _SOURCES for path in sorted(package.rglob("*.py"))]
        self._source = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()

    def get(self, key: str, build: Callable[[], Compiled]) -> Compiled:
        """The executable that was stored under `key`, or else the one that `build` makes."""
        digest = hashlib.sha256((self._setting + key).encode()).hexdigest()
        path = self._folder / f"kernel-{digest}"
        # Whatever is wrong with a file or with the disk costs only time.
        with suppress(Exception):
            code, takes, gives = pickle.loads(zlib.decompress(path.read_bytes()))
            loaded: Compiled = serialize_executable.deserialize_and_load(
                code, takes, gives, execution_devices=jax.devices()[:1]
            )
            return loaded
        compiled = build()
        with suppress(Exception), tempfile.TemporaryDirectory(dir=self._folder) as aside:
            whole = Path(aside, path.name)
            whole.write_bytes(zlib.compress(pickle.dumps(serialize_executable.serialize(compiled))))
            whole.replace(path)
        return compiled

    @cached_property
    def _setting(self) -> str:
        """All that an executable depends on, besides its kernel and arguments."""
        device = jax.devices()[0]
        facts = (
            (jax.__version__, jaxlib.version.__version__, np.__version__),
            (device.device_kind, device.client.platform_version),
            np.show_config(mode="dicts").get("SIMD Extensions"),
            sorted(pair for pair in os.environ.items() if pair[0].startswith(("XLA_", "JAX_"))),
        )
        return ascii((self._source, facts))
