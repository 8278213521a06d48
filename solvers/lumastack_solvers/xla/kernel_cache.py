"""Executables on disk, each checked against a digest before it is loaded.

One folder holds two kinds of entry:

- Our own kernels are keyed by our source code and the kernel's arguments, so a second run does
  not even trace them. Tracing takes longer than a picture takes to solve.
- Everything else that the process compiles goes through JAX's persistent cache, which traces it
  and keys it by the lowered program. JAX would load its own files unchecked, so its entries are
  stored here.

Both keys name the machine. An entry that is missing, damaged or under the wrong name is compiled
again and replaced. Both kinds need unstable parts of JAX, and if those change, only time is lost.
The digest detects accidents, not tampering, so the folder must be private.
"""

import copyreg
import hashlib
import pickle
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import jax
import zstandard
from jax.stages import Compiled

from lumastack_solvers.xla.fingerprint import (
    machine_fingerprint,
    source_fingerprint,
    value_fingerprint,
)

_DIGEST_BYTES = hashlib.sha256().digest_size
# Marks the names of programs that are stored as kernels, and so not a second time for JAX.
_KERNEL_MARK = "_stored_kernel_"


class KernelCache:
    """Our own kernels. Its files are code, so `folder` must be private."""

    def __init__(self, folder: Path) -> None:
        self._files = _CheckedFiles(folder, "kernel")
        # Read now, while the files are still those that were imported.
        self._source = source_fingerprint()
        self._serializer = _import_serializer()

    def get(self, key: object, build: Callable[[str], Compiled]) -> Compiled | None:
        """The executable that was stored under `key`, or else the one that `build` makes.

        `build` takes a suffix for the program's name. The result is None if this cache cannot hold
        the kernel, as when `key` holds code from another package.
        """
        if self._serializer is None or (name := value_fingerprint((self._source, key))) is None:
            return None
        if (stored := self._files.read(name)) is not None:
            with suppress(Exception):
                loaded: Compiled = self._serializer.deserialize_and_load(
                    *pickle.loads(zstandard.decompress(stored)), execution_devices=jax.devices()[:1]
                )
                return loaded
        # A unique name misses JAX's cache, whose executables would serialise without their code.
        compiled = build(_KERNEL_MARK + uuid.uuid4().hex[:12])
        with suppress(Exception):
            serialized = pickle.dumps(self._serializer.serialize(compiled))
            self._files.write(name, zstandard.compress(serialized))
        return compiled


def store_jax_cache_in(folder: Path) -> None:
    """Keep JAX's persistent cache in checked files, in place of any folder that JAX was given.

    JAX has no public way to replace its store. It is never told the folder, so a release that
    ignores the replacement caches nothing, and does not fall back to unchecked files.
    """
    with suppress(AttributeError):
        jax.config.update("jax_compilation_cache_dir", None)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    with suppress(ImportError, AttributeError):
        module: Any = import_module("jax._src.compilation_cache")
        module.reset_cache()
        module._cache = _ProgramCache(folder)


class _ProgramCache:
    """An implementation of JAX's `CacheInterface`."""

    def __init__(self, folder: Path) -> None:
        self._path = folder  # JAX logs it.
        self._files = _CheckedFiles(folder, "program")

    def get(self, key: str) -> bytes | None:
        return self._files.read(key)

    def put(self, key: str, value: bytes) -> None:
        if _KERNEL_MARK not in key:
            self._files.write(key, value)


class _CheckedFiles:
    """Each file holds the SHA-256 digest of its name and its content, and then that content."""

    def __init__(self, folder: Path, prefix: str) -> None:
        self._folder, self._prefix = folder, prefix

    def read(self, key: str) -> bytes | None:
        """Exactly what was written under `key` on a machine like this one, or else None."""
        path = self._locate(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        return content if digest == _digest(path, content) else None

    def write(self, key: str, content: bytes) -> None:
        """Replace the entry atomically, since other processes read it. Disk errors are ignored."""
        path = self._locate(key)
        with suppress(OSError), tempfile.TemporaryDirectory(dir=self._folder) as staging:
            staged = Path(staging, path.name)
            staged.write_bytes(_digest(path, content) + content)
            staged.replace(path)

    def _locate(self, key: str) -> Path:
        name = hashlib.sha256((self._machine + key).encode()).hexdigest()
        return self._folder / f"{self._prefix}-{name}"

    @cached_property
    def _machine(self) -> str:
        """Found at first use, because asking starts JAX's backend."""
        return machine_fingerprint()


def _digest(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _import_serializer() -> Any:
    """JAX's experimental module for serialising executables, or None if its API has moved."""
    try:
        # JAX 0.12 pickles this marker as a copy, and compares it by identity. The results of a
        # loaded executable would then differ in type from all other arrays.
        copyreg.pickle(type(_automatic_layout()), lambda _: (_automatic_layout, ()))
        return import_module("jax.experimental.serialize_executable")
    except (ImportError, AttributeError):
        return None


def _automatic_layout() -> Any:
    return import_module("jax.experimental.layout").Layout.AUTO
