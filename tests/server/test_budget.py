import asyncio

import pytest

from lumastack_formats.errors import InputError
from lumastack_server import budget
from lumastack_server.budget import Budget, out_of_memory
from lumastack_server.limits import Busy
from lumastack_server.settings import load_settings


def test_work_is_admitted_waits_or_is_refused_for_good():
    async def scenario():
        memory = Budget(load_settings(max_memory_bytes=100))
        with memory.reserve(60, "first") as first:
            with pytest.raises(Busy, match=r"second.*LUMASTACK_MAX_MEMORY_BYTES"):
                memory.reserve(41, "second")
            with pytest.raises(InputError, match="LUMASTACK_MAX_MEMORY_BYTES"):
                first.resize(101)
            waiting = asyncio.create_task(memory.wait_for(41, "second"))
            await asyncio.sleep(0)
            assert (waiting.done(), memory.reserved) == (False, 60)
            first.resize(59)
            await waiting
        assert memory.reserved == 41

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "4000"}),
        ("0::/", {"memory.max": "4000"}),
        ("4:memory:/docker/x\n3:cpu:/y", {"memory/memory.limit_in_bytes": "4000"}),
    ],
)
def test_a_containers_limit_is_found(tmp_path, groups, files):
    written = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{k}": v for k, v in files.items()}
    for name, content in written.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    assert list(budget._cgroup_limits(tmp_path)) == [4000]


def test_a_failed_allocation_is_put_in_words():
    import jax.numpy as jnp

    with pytest.raises(Exception, match=r"(?i)memory") as failure:
        jnp.zeros((1 << 25, 1 << 25)).block_until_ready()
    assert "LUMASTACK_MAX_MEMORY_BYTES" in str(out_of_memory(failure.value))
    assert out_of_memory(KeyError("bug")) is None
