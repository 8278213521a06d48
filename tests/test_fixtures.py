"""What earlier releases wrote must still open. Add a folder to `fixtures`, and change none."""

import json
import shutil
from pathlib import Path

import pytest
from tests.fixtures.write import digest
from tests.server import rig

import lumastack
from lumastack_formats.display.loading import load_display
from lumastack_formats.layers.file import LayersFile
from lumastack_formats.media import read_picture

pytestmark = pytest.mark.slow

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("fixtures/*/expected.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_text())


def holds(now, then):
    """Whether every value is still there. Later releases may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    return now == then


def test_the_first_release_is_kept():
    assert "0.1.0" in [folder.name for folder in RELEASES]


def test_a_profile_and_a_layers_file_mean_what_they_did(release, expected):
    display = load_display(release / "profile.json")
    written = json.loads((release / "profile.json").read_text())
    assert holds(display.model_dump(mode="json"), written)
    with LayersFile(release / "layers.npz") as stored:
        assert (digest(stored), stored.recipe.display) == (expected["layers"], display)
        for index, layers in enumerate(stored):
            assert lumastack.measure(rig.picture(index), layers)["delta_e"] < 2


def test_a_data_folder_serves_its_jobs_and_finishes_the_rest(release, expected, tmp_path):
    data_dir = shutil.copytree(release / "data", tmp_path / "data")
    assert list(data_dir.glob("jobs/*/chunks/*.npz"))
    with rig.running_server(data_dir) as server:
        client = lumastack.Client(server.url)
        assert [job.id for job in client.jobs()] == [job["id"] for job in expected["jobs"]]
        for then in expected["jobs"]:
            id = then["id"]
            if then["finished_at"]:
                assert holds(server.job(id), then)
            if then["status"] in ("failed", "cancelled"):
                continue
            job = client.wait(id, timeout=rig.PATIENCE)
            with LayersFile(client.download_layers(job, tmp_path / "layers.npz")) as stored:
                assert len(stored) == then["frames_total"]
                if then["finished_at"]:
                    assert digest(stored) == expected["results"][id]
                for index, layers in enumerate(stored):
                    assert lumastack.measure(rig.picture(index), layers)["delta_e"] < 2
            if not job.video:
                preview = read_picture(client.download_preview(job, tmp_path / "preview.png"))
                assert preview.pixels.shape == rig.picture().shape

        keyed = expected["jobs"][-1]["id"]
        source = (data_dir / "jobs" / keyed / "source").read_bytes()
        assert server.post(source, headers={"Idempotency-Key": "kept"}).json()["id"] == keyed
