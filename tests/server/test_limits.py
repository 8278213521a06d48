import http.client
import json
import math
import socket
import struct
import zlib

import av
import jax
import numpy as np
import pytest
from tests.server import rig

from lumastack_formats.display.loading import parse_display, presets
from lumastack_formats.errors import InputError
from lumastack_formats.media import open_media
from lumastack_formats.media.limits import limited
from lumastack_server import limits
from lumastack_server.limits import Busy, CompiledShapes, check_recipe
from lumastack_server.settings import load_settings
from lumastack_solvers.methods.registry import METHODS, make_recipe
from lumastack_solvers.model.spreads.factors import factorize
from lumastack_solvers.pipeline.footprint import display_tables

RAMP = [list(range(1, 50_001))]
SCATTERED = [[7.3 * n % 4000, 3.1 * n % 2000] for n in range(3000)]


def display(panel=None, **backlight):
    panel = rig.PROFILE["panel"] | (panel or {})
    backlight = rig.PROFILE["backlight"] | backlight
    if "positions" in backlight:
        del backlight["rows"], backlight["columns"]
    return parse_display(rig.PROFILE | {"panel": panel, "backlight": backlight})


def recipe(shown=rig.DISPLAY, method=None, **options):
    return make_recipe(shown, method, options, video=False)


STACK = presets()["cascaded-512p"]


def png_claiming(width, height):
    """A header, and no pixels to go with it."""

    def chunk(kind, data):
        checked = kind + data
        return struct.pack(">I", len(data)) + checked + struct.pack(">I", zlib.crc32(checked))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(b"")) + chunk(b"IEND", b"")


def test_the_defaults_admit_every_preset_and_a_200_megapixel_photograph():
    settings = load_settings()
    for preset in presets().values():
        for method in METHODS.values():
            if method.drives(preset):
                check_recipe(recipe(preset, method.name), settings)
    check_recipe(recipe(display({"width": 7680, "height": 4320})), settings)
    with limited(pixels=settings.max_pixels), open_media(png_claiming(16320, 12240)) as media:
        assert media.frame_count == 1


@pytest.mark.parametrize(
    ("setting", "most", "options"),
    [
        ("max_display_pixels", 32 * 24, {}),
        ("max_leds", 12, {}),
        ("max_fields", 3, {"fields": 3}),
        ("max_iterations", 70, {"method": "mixed-primary-als", "iterations": 70}),
        ("max_iterations", 24 * 75, {"method": "mixed-primary-admm", "sweeps": 70}),
        (
            "max_iterations",
            180,
            {"method": "mixed-primary-admm", "iterations": 2, "newton_steps": 70},
        ),
        ("max_iterations", 280, {"shown": STACK, "sweeps": 70, "fields": 4}),
        ("max_iterations", 51, {"chunk_frames": 2, "lead_in_frames": 100}),
    ],
)
def test_a_recipe_at_a_limit_passes_and_one_over_it_names_it(setting, most, options):
    check_recipe(recipe(**options), load_settings(**{setting: most}))
    with pytest.raises(InputError, match=f"limit of {most - 1:,}.*LUMASTACK_{setting.upper()}"):
        check_recipe(recipe(**options), load_settings(**{setting: most - 1}))


def test_counts_that_each_pass_are_refused_by_their_product():
    heavy = recipe(method="mixed-primary-admm", iterations=1000, newton_steps=100, sweeps=1000)
    with pytest.raises(
        InputError, match=r"iterations x \(newton_steps \+ sweeps\).*MAX_ITERATIONS"
    ):
        check_recipe(heavy, load_settings())


@pytest.mark.parametrize(
    ("table", "panel", "backlight"),
    [
        ("uniformity", {}, {"uniformity": RAMP}),
        ("spread", {}, {"rows": 1, "columns": 1, "spread": {"kernels": [RAMP]}}),
        (
            "spread",
            {"width": 8000, "height": 4000},
            {"positions": SCATTERED, "spread": {"kernel": np.eye(30).tolist(), "pitch_px": 1}},
        ),
        ("mesh", {"layers": 2, "stack": {"warps": [[], [[[0, 0]] * 20_000] * 2]}}, {}),
    ],
)
def test_a_small_profile_cannot_call_for_a_huge_table(table, panel, backlight):
    if "spread" in backlight:
        backlight = {**backlight, "spread": {"kind": "measured", **backlight["spread"]}}
    with pytest.raises(InputError, match=f"{table}.*LUMASTACK_MAX_ARRAY_VALUES"):
        limits.check_display(display({"width": 16384} | panel, **backlight), load_settings())


@pytest.mark.parametrize(
    "backlight",
    [
        {"layout": "hexagonal"},
        {"positions": [[1.5, 2], [30, 7.7], [11, 20], [17, 3]]},
        {"columns": 1, "spread": {"kind": "edge", "edges": "left", "sigma_px": 2, "reach_px": 30}},
        {"spread": {"kind": "measured", "kernel": np.eye(20).tolist(), "pitch_px": 2}},
        {"spread": {"kind": "measured", "kernels": [np.eye(20).tolist()] * 12, "pitch_px": 1}},
        {"spread": {"kind": "measured", "kernels": [np.eye(40).tolist()] * 12}},
    ],
)
def test_the_footprint_is_no_smaller_than_the_tables_that_are_built(backlight):
    shown = display(**backlight)
    built = max(math.prod(part.shape) for part in factorize(shown.backlight, shown.picture_shape))
    assert built <= max(values for _, values in display_tables(shown))


def test_pixels_and_frames_are_refused_from_the_header(clip):
    for source, pixels in ((png_claiming(9000, 9000), 9000**2), (clip, 32 * 24)):
        with limited(pixels=pixels, frames=20):
            open_media(source).close()
        with limited(pixels=pixels - 1), pytest.raises(InputError, match="LUMASTACK_MAX_PIXELS"):
            open_media(source)
    with limited(frames=19), pytest.raises(InputError, match="LUMASTACK_MAX_FRAMES"):
        open_media(clip)


def test_a_video_whose_header_does_not_tell_is_stopped_where_it_passes_a_limit(tmp_path):
    def bare_h264(side):
        with av.open(tmp_path / "bare", "w", format="h264") as container:
            stream = container.add_stream("libx264", 25, width=side, height=side)
            for _ in range(30):
                black = av.VideoFrame.from_ndarray(np.zeros((side, side, 3), np.uint8))
                container.mux(stream.encode(black))
            container.mux(stream.encode())
        return (tmp_path / "bare").read_bytes()

    growing = bare_h264(16) * 20 + bare_h264(64)
    for limit, name in (({"frames": 5}, "FRAMES"), ({"pixels": 1000}, "PIXELS")):
        with limited(**limit):
            media = open_media(growing)
        with media, pytest.raises(InputError, match=f"LUMASTACK_MAX_{name}"):
            list(media)


def test_shapes_are_forgotten_only_past_the_limit_and_never_under_a_user(monkeypatch):
    forgotten = []
    monkeypatch.setattr(jax, "clear_caches", lambda: forgotten.append(len(shapes)))
    shapes, (one, two, three) = CompiledShapes(2), (recipe(fields=n) for n in (1, 2, 3))
    with shapes.use(one):
        with shapes.use(two), shapes.use(recipe(fields=2, brightness=0.5, fit="cover")):
            assert len(shapes) == 2
        with pytest.raises(Busy, match="LUMASTACK_MAX_COMPILED_SHAPES"), shapes.use(three):
            pass
        with shapes.use(two):
            assert not forgotten
    with shapes.use(three):
        assert (forgotten, len(shapes)) == ([2], 1)


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with rig.running_server(
        tmp_path_factory.mktemp("strict") / "data",
        max_upload_bytes=3_000_000,
        max_profile_bytes=2_000_000,
        max_silence_seconds=2,
        max_pixels=10_000,
        max_frames=10,
        max_leds=12,
        max_queued_scans=1,
    ) as server:
        yield server


def begin_post(server, path, **headers):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=60)
    connection.putrequest("POST", path)
    for name, value in headers.items():
        connection.putheader(name.replace("_", "-"), value)
    connection.endheaders()
    return connection


def answer_to(connection):
    with connection.getresponse() as response:
        answer = response.status, json.load(response)["detail"]
    connection.close()
    return answer


def test_an_upload_too_long_is_refused_whether_or_not_it_says_so(strict):
    multipart = "multipart/form-data; boundary=b"
    declared = begin_post(strict, "/v1/jobs", Content_Type=multipart, Content_Length=10**15)
    status, detail = answer_to(declared)
    assert (status, "LUMASTACK_MAX_UPLOAD_BYTES" in detail) == (413, True)

    def endless():
        yield b'--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
        while True:
            yield bytes(1 << 16)

    refusal = strict.http.post("/v1/jobs", content=endless(), headers={"Content-Type": multipart})
    assert refusal.status_code == 413
    in_memory = strict.http.post("/v1/jobs", data={"display": "x" * 2_500_000})
    assert "LUMASTACK_MAX_PROFILE_BYTES" in in_memory.json()["detail"]


def test_a_stalled_scan_holds_no_place_and_is_ended(strict):
    stalled = begin_post(strict, "/v1/scan", Content_Length=10, Expect="100-continue")
    assert stalled.sock.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 100"
    assert strict.http.post("/v1/scan", json={}).status_code == 422
    assert answer_to(stalled)[0] == 408


def test_the_routes_apply_the_limits(strict, still, clip):
    many_leds = display(columns=5).model_dump_json()
    for name, refusal in (
        ("PIXELS", strict.post(png_claiming(101, 100))),
        ("FRAMES", strict.post(clip)),
        ("LEDS", strict.post(still, display=many_leds)),
        ("LEDS", strict.http.post("/v1/scan", json={"display": many_leds})),
    ):
        assert refusal.status_code == 422
        assert f"LUMASTACK_MAX_{name}" in refusal.json()["detail"]


def test_a_profile_in_a_form_may_be_as_long_as_its_limit(strict):
    def refusal(padding):
        return strict.post(b"text", display=json.dumps(rig.PROFILE) + " " * padding)

    assert "not a picture" in refusal(1_500_000).json()["detail"]
    assert refusal(2_500_000).status_code == 413
    assert "LUMASTACK_MAX_PROFILE_BYTES" in refusal(2_500_000).json()["detail"]
