"""What an executable depends on, in forms that are the same from one run to the next."""

import hashlib
import inspect
import io
import os
import pickle
import platform
import subprocess
import sys
from contextlib import suppress
from functools import reduce
from itertools import takewhile
from pathlib import Path
from types import FunctionType

import jax
import jaxlib.version
import numpy as np

import lumastack_formats
import lumastack_solvers

# The key covers the source of these packages, and the versions of the libraries below.
_SOURCES = {
    package.__name__: Path(package.__file__ or "").parent
    for package in (lumastack_formats, lumastack_solvers)
}
_LIBRARIES = {"builtins", "collections", "copyreg", "functools", "jax", "jaxlib", "numpy"}

_CPUINFO = Path("/proc/cpuinfo")
_X86_FIELDS = {"vendor_id", "cpu family", "model", "model name", "stepping", "flags"}
_ARM_FIELDS = {"CPU implementer", "CPU architecture", "CPU variant", "CPU part", "Features"}


def source_fingerprint() -> str:
    """A digest of every module of the solvers and the formats."""
    paths = [path for folder in _SOURCES.values() for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, paths))).hexdigest()


def machine_fingerprint() -> str:
    """The processor, the device, the libraries' versions and the compiler's flags."""
    device = jax.devices()[0]
    facts = (
        (sys.version_info[:2], jax.__version__, jaxlib.version.__version__, np.__version__),
        (device.device_kind, device.client.platform_version),
        (platform.machine(), _cpu_model(), np.show_config(mode="dicts").get("SIMD Extensions")),
        sorted(pair for pair in os.environ.items() if pair[0].startswith(("XLA_", "JAX_"))),
    )
    return ascii(facts)


def value_fingerprint(value: object) -> str | None:
    """A digest of `value`, or None if it holds code that the other two fingerprints do not cover.

    That is any closure or lambda, and any function, class or instance from another package. Such
    code can reach helpers, globals and files, so only tracing it tells what it computes.
    """
    stream = io.BytesIO()
    pickler = _CoveredPickler(stream)
    pickler.fast = True  # Without the memo, equal values give equal bytes whatever they share.
    try:
        pickler.dump(value)
    except Exception:
        return None
    return hashlib.sha256(stream.getvalue()).hexdigest()


class _CoveredPickler(pickle.Pickler):
    """Refuses code that the fingerprints do not cover. Its output is hashed, and never loaded."""

    def persistent_id(self, obj: object) -> object:
        modules = [getattr(obj, "__module__", None) or type(obj).__module__]
        if isinstance(obj, FunctionType):
            # `functools.wraps` copies `__module__`, but not the globals.
            modules.append(obj.__globals__["__name__"])
        for module in modules:
            package = module.partition(".")[0]
            if package not in _SOURCES and package not in _LIBRARIES:
                raise pickle.PicklingError(f"the source of {module} is not in the key")
        if isinstance(obj, FunctionType):
            return _importable_name(obj)
        if type(obj) is set or type(obj) is frozenset:
            # A set's order changes from run to run.
            return type(obj).__name__, sorted(obj, key=repr)
        return None


def _importable_name(function: FunctionType) -> tuple[str, str, int]:
    """Its module, its name, and the number of decorators between that name and the function."""
    path = function.__qualname__.split(".")
    found: object = reduce(getattr, path, sys.modules[function.__module__])
    depth = 0
    while found is not function:
        # An AttributeError here means that the name belongs to another function.
        found, depth = inspect.getattr_static(found, "__wrapped__"), depth + 1
    return function.__module__, function.__qualname__, depth


def _cpu_model() -> str:
    """XLA compiles for the exact model, with instructions that NumPy does not report."""
    with suppress(OSError), _CPUINFO.open(errors="replace") as lines:
        first_core = takewhile(str.strip, lines)
        fields = _X86_FIELDS | _ARM_FIELDS
        return "".join(line for line in first_core if line.partition(":")[0].strip() in fields)
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True)
    return platform.processor()
