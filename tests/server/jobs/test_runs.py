"""A job's own code, run in this process."""

import errno
import sqlite3
from contextlib import closing
from contextvars import copy_context
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from tests.server import rig

from lumastack import LayersFile, measure, open_media
from lumastack.files import render_file
from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import InputError
from lumastack_formats.media import Media
from lumastack_formats.media.limits import limited
from lumastack_formats.protocol.documents import Job
from lumastack_server.jobs.chunk_file import ChunkFile
from lumastack_server.jobs.database import MIGRATIONS, open_database
from lumastack_server.jobs.files import JobFiles
from lumastack_server.jobs.orders import Order
from lumastack_server.jobs.run import Run
from lumastack_server.jobs.runners import LocalRunner
from lumastack_server.jobs.solving import Solver
from lumastack_server.jobs.store import JobStore
from lumastack_server.jobs.turn import TURN, Turn
from lumastack_server.jobs.working import explain
from lumastack_server.settings import load_settings
from lumastack_solvers.methods.registry import make_recipe

CHUNKS = {"chunk_frames": 6, "lead_in_frames": 2}
STACK = parse_display(
    {
        "field_rate_hz": 120,
        "panel": {"width": 102, "height": 50, "filters": "rgb", "layers": 2, "leakage": 3e-4},
        "backlight": {"columns": 17, "rows": 9, "leds": "white", "spread": {"kind": "uniform"}},
    }
)


class Counting(LocalRunner):
    def __init__(self):
        super().__init__(Solver(load_settings().cache_dir, 32))
        self.firsts = []

    def begin(self, task):
        self.firsts.append(task.chunk.first)
        return super().begin(task)


def order_for(folder, clip, display=rig.DISPLAY, method=None):
    files = JobFiles(folder, video=True)
    files.source.write_bytes(clip)
    return Order(files=files, name="clip", recipe=make_recipe(display, method, CHUNKS, video=True))


def interrupt_after(order, frames):
    def progress(report):
        if report.kept >= frames:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Run(order, Counting(), progress).carry_out()
    assert not order.files.layers.exists()


@pytest.mark.parametrize(("display", "method"), [(rig.DISPLAY, None), (STACK, "cascaded-temporal")])
def test_a_run_goes_on_from_the_last_chunk_to_the_same_file(clip, tmp_path, display, method):
    order, runner = order_for(tmp_path, clip, display, method), Counting()
    interrupt_after(order, 7)
    success = Run(order, runner, lambda _: None).carry_out()
    assert runner.firsts == [12, 18]
    local = render_file(clip, tmp_path / "local.npz", display, method, CHUNKS)
    assert order.files.layers.read_bytes() == (tmp_path / "local.npz").read_bytes()
    assert (success.frames, success.scored_frames) == (20, local.scored_frames)
    assert success.metrics["delta_e"] == pytest.approx(local.metrics["delta_e"])


@pytest.mark.parametrize(("first", "scored"), [(10, 10), (30, 19)])
def test_a_lone_scored_frame_is_the_chosen_one_or_else_the_last(
    clip, tmp_path, monkeypatch, first, scored
):
    for module in "lumastack.files", "lumastack_server.jobs.run":
        monkeypatch.setattr(f"{module}.passing_sample", lambda *_: (2 * first, first))
    success = Run(order_for(tmp_path, clip), Counting(), lambda _: None).carry_out()
    local = render_file(clip, tmp_path / "local.npz", rig.DISPLAY, None, CHUNKS)
    with open_media(clip) as media, LayersFile(tmp_path / "local.npz") as stored:
        expected = measure(list(media)[scored], stored[scored])["delta_e"]
    for outcome in success, local:
        assert (outcome.scored_frames, outcome.metrics["delta_e"]) == (1, pytest.approx(expected))


@pytest.mark.parametrize("damage", [lambda b: b[:500], lambda b: b[:500] + b"rot" + b[503:]])
def test_a_damaged_chunk_is_solved_again(clip, tmp_path, damage):
    order, runner = order_for(tmp_path, clip), Counting()
    interrupt_after(order, 20)
    order.files.chunk(2).write_bytes(damage(order.files.chunk(2).read_bytes()))
    assert Run(order, runner, lambda _: None).carry_out().frames == 20
    assert runner.firsts == [12, 18]


class Eager(Turn):
    """Takes every offer, and notes what the run had done by then."""

    def __init__(self, note):
        super().__init__(note)
        self.note = note

    def offer(self, _):
        self.note()


def test_a_run_offers_its_turn_at_every_stage_and_decodes_once(clip, tmp_path, monkeypatch):
    order, decoded, offers = order_for(tmp_path, clip), [], []
    interrupt_after(order, 12)
    frames = Media.for_solver
    monkeypatch.setattr(
        Media, "for_solver", lambda *m: (decoded.append(1) or f for f in frames(*m))
    )

    def note():
        offers.append((len(decoded), len(list(order.files.chunks.iterdir()))))

    context = copy_context()
    context.run(TURN.set, Eager(note))
    context.run(Run(order, Counting(), lambda _: None).carry_out)
    joining, skipping = [(0, 2)] * 2, [(n, 2) for n in range(1, 13)]
    assert offers == [*joining, *skipping, (19, 3)]


def test_frames_that_are_solved_here_are_not_read_back(clip, tmp_path, monkeypatch):
    order = order_for(tmp_path, clip)
    interrupt_after(order, 6)
    assert not list(tmp_path.glob(".*.partial"))
    read, frames = [], ChunkFile.__iter__
    monkeypatch.setattr(ChunkFile, "__iter__", lambda chunk: read.append(chunk) or frames(chunk))
    assert Run(order, Counting(), lambda _: None).carry_out().frames == 20
    assert [chunk.notes.times[0] for chunk in read] == [0]


def test_a_run_shrinks_its_source(clip, tmp_path, monkeypatch):
    order, recipes = order_for(tmp_path, clip), []
    monkeypatch.setattr(Media, "shrink_for", lambda _, recipe: recipes.append(recipe))
    interrupt_after(order, 1)
    assert recipes == [order.recipe]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (RuntimeError("RESOURCE_EXHAUSTED: /srv/jobs/a"), "the server ran out of memory"),
        (MemoryError(), "the server ran out of memory"),
        (RuntimeError("INTERNAL: /srv/jobs/a/source"), "rendering failed (RuntimeError)"),
        (InputError("/srv/jobs/a/layers.npz is damaged"), "layers.npz is damaged"),
        (OSError(errno.ENOENT, "Absent", "/srv/table"), "rendering failed (FileNotFoundError)"),
        (OSError(errno.EROFS, "Read-only", "/srv/jobs/a/chunks"), "the result (Read-only)"),
    ],
)
def test_a_client_sees_neither_a_path_nor_a_librarys_text(error, words):
    text = explain(error, Path("/srv/jobs/a")).model_dump_json()
    assert (words in text, "/srv" in text) == (True, False)


def test_a_run_obeys_the_limits(clip, tmp_path):
    with limited(frames=19), pytest.raises(InputError, match="LUMASTACK_MAX_FRAMES"):
        Run(order_for(tmp_path, clip), Counting(), lambda _: None).carry_out()


def job(id, **more):
    known = {"name": "a", "video": False, "display": "tiny", "method": "m", "options": {}}
    return Job(id=id, created_at=datetime.now(UTC), **known, **more)


def test_an_older_database_is_migrated_with_its_jobs(tmp_path):
    moment = datetime(2026, 1, 2, 3, 4, 5, 678, UTC)
    old = [job("a", status="succeeded", finished_at=moment), job("b")]
    with closing(open_database(tmp_path / "jobs.sqlite3", MIGRATIONS[:1])) as database:
        database.executemany(
            "INSERT INTO jobs (id, status, document, recipe) VALUES (?, ?, ?, '')",
            [(each.id, each.status, each.model_dump_json()) for each in old],
        )
    with closing(JobStore(tmp_path)) as store:
        assert store.page(5) == (old[::-1], None)
        around = [store.finished_before(moment + timedelta(seconds=s)) for s in (-1, 1)]
        assert around == [[], ["a"]]
        assert [store.count_crash(old[1], afresh=a) for a in (False, False, True)] == [1, 2, 1]


def test_a_migration_that_fails_changes_nothing(tmp_path):
    path = tmp_path / "jobs.sqlite3"
    with pytest.raises(sqlite3.OperationalError):
        open_database(path, (*MIGRATIONS, "DROP TABLE jobs; DROP TABLE missing;"))
    with closing(open_database(path)) as database:
        assert database.execute("SELECT count(*) FROM jobs").fetchone() == (0,)


def test_a_full_database_refuses_a_job_and_keeps_the_others(tmp_path):
    recipe = make_recipe(rig.DISPLAY, None, {}, video=False)
    with closing(JobStore(tmp_path)) as store:
        store.add(first := job("a"), recipe, None, None)
        store._run("PRAGMA max_page_count = 1")
        with pytest.raises(OSError, match="disk is full") as refusal:
            store.add(job("b", error="long" * 10_000), recipe, None, None)
        assert (refusal.value.errno, store.page(5)) == (errno.EIO, ([first], None))
