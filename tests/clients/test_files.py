import pytest
from tests.server import rig

from lumastack.files import render_file
from lumastack_solvers.xla.kernel import keep_compiled_solvers


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return rig.write_clip(tmp_path_factory.mktemp("media") / "clip.mp4", 20).read_bytes()


def test_progress_counts_every_frame(clip, tmp_path):
    calls = []
    summary = render_file(
        clip, tmp_path / "out.npz", rig.DISPLAY, None, {}, progress=lambda *c: calls.append(c)
    )
    assert calls == [(done, 20) for done in range(21)]
    assert (summary.frames, summary.recipe.options["quality"]) == (20, "realtime")


def test_an_interrupted_rendering_leaves_no_file(clip, tmp_path):
    def interrupt(done, _):
        if done == 3:
            raise KeyboardInterrupt

    output = tmp_path / "out.npz"
    with pytest.raises(KeyboardInterrupt):
        render_file(clip, output, rig.DISPLAY, None, {}, progress=interrupt)
    assert list(tmp_path.iterdir()) == []


def test_no_compiled_code_is_kept_where_others_can_write(tmp_path):
    tmp_path.chmod(0o777)
    assert not keep_compiled_solvers(tmp_path)
