"""Start Dask workers: one process with one thread for each GPU, or one for the CPU."""

import asyncio
import os
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from typing import Any

from lumastack_formats.errors import LumastackError
from lumastack_server.cluster.address import check_cluster

RESOURCE = "lumastack"
"""Each worker has one and each chunk takes one, so chunks go to no other kind of worker."""
_PRELOAD = "lumastack_server.cluster.tasks"
_PRESET_VARIABLES = "distributed.nanny.pre-spawn-environ"


def find_gpus(environment: Mapping[str, str] = os.environ) -> list[str]:
    """The GPUs, named as in CUDA_VISIBLE_DEVICES. Asking JAX would allocate their memory."""
    listed = environment.get("CUDA_VISIBLE_DEVICES")
    if listed is None:
        command = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
        try:
            listed = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError):
            return []
    return [gpu for gpu in listed.replace(",", " ").split() if gpu != "-1"]


def run_workers(
    scheduler: str, host: str | None, gpus: Sequence[str], on_joined: Callable[[list[str]], None]
) -> None:
    """Work until SIGINT or SIGTERM. `on_joined` is given the workers' addresses once they are warm.

    A worker that crashes is started again. One that loses the scheduler ends them all.
    """
    check_cluster(scheduler)
    with suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(_run(scheduler, host, gpus, on_joined))


async def _run(
    scheduler: str, host: str | None, gpus: Sequence[str], on_joined: Callable[[list[str]], None]
) -> None:
    if os.name == "posix" and (task := asyncio.current_task()):
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    async with AsyncExitStack() as stack:
        nannies = []
        for environment in [{"CUDA_VISIBLE_DEVICES": gpu} for gpu in gpus] or [{}]:
            try:
                nannies.append(
                    await stack.enter_async_context(_nanny(scheduler, host, environment))
                )
            except (OSError, RuntimeError) as error:
                raise LumastackError(
                    f"cannot join the scheduler at {scheduler} ({error.__cause__ or error}): "
                    "start it with `dask scheduler`, and check --host"
                ) from None
        on_joined([nanny.worker_address for nanny in nannies])
        ends = [asyncio.create_task(nanny.finished()) for nanny in nannies]
        await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
    raise LumastackError(f"the scheduler at {scheduler} has gone: start it, and then this again")


def _nanny(scheduler: str, host: str | None, environment: dict[str, str]) -> Any:
    import dask  # Dask is an extra.
    from distributed import Nanny

    # Dask tunes malloc to return freed memory at once, and each frame would fault it in again.
    preset = dask.config.get(_PRESET_VARIABLES)
    kept = {name: value for name, value in preset.items() if not name.startswith("MALLOC_")}
    with dask.config.set({_PRESET_VARIABLES: kept}):
        return Nanny(
            scheduler,
            host=host,
            nthreads=1,
            resources={RESOURCE: 1},
            env=environment,
            preload=[_PRELOAD],
            # Dask would give one thread one core's share of the memory, and kill it beyond that.
            memory_limit=0,
            dashboard=False,
            dashboard_address="127.0.0.1:0",
            silence_logs=30,
        )
