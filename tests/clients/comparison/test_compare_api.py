import json
import re

import numpy as np
import pytest
from tests.server import rig

import lumastack
from lumastack.comparison.viewpoint import USUAL_PIXELS_PER_DEGREE
from lumastack_solvers.methods.registry import METHODS

PLAIN = "rgb-sequential"


class Halved(METHODS[PLAIN]):
    def solve(self, picture):
        drive = super().solve(picture)
        return drive._replace(backlight=drive.backlight // 2)


class Broken(METHODS[PLAIN]):
    name = "broken"

    def solve(self, picture):
        raise ZeroDivisionError


def test_each_row_has_the_figures_of_a_render_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    images = {"first": rig.picture(), "second": lumastack.Frame(rig.picture(9))}
    methods = [PLAIN, (PLAIN, {"brightness": np.float32(0.5)})]
    rows = lumastack.compare(images, rig.PROFILE, methods, brightness=0.8)
    labels = PLAIN, f"{PLAIN}:brightness=0.5"
    assert [(row["picture"], row["label"]) for row in rows] == [
        (name, label) for name in images for label in labels
    ]
    for row, brightness in zip(rows, (0.8, 0.5) * 2, strict=True):
        image = images[row["picture"]]
        layers = lumastack.render(image, rig.DISPLAY, PLAIN, brightness=brightness)
        figures = lumastack.measure(image, layers)
        assert {name: row[name] for name in figures} == pytest.approx(figures)
        assert row["pixels_per_degree"] == USUAL_PIXELS_PER_DEGREE
    assert json.loads(json.dumps(rows)) == rows
    assert not list(tmp_path.iterdir())


def test_classes_are_compared_and_reported_even_if_they_share_a_name(tmp_path):
    report, table = tmp_path / "report.html", tmp_path / "rows.json"
    methods = {type("Halved", (METHODS[PLAIN],), {}): {}, Halved: {}}
    rows = lumastack.compare(rig.picture(), rig.DISPLAY, methods, report=str(report), table=table)
    plain, halved = rows
    assert halved["power"] == pytest.approx(plain["power"] / 2, abs=0.01)
    assert (plain["label"], halved["label"]) == ("Halved", "Halved (2)")
    assert halved["label"] in report.read_text(encoding="utf-8")
    assert json.loads(table.read_text()) == rows


def test_a_failure_raises_unless_told_to_keep_going(tmp_path):
    missing = tmp_path / "missing.png"
    with pytest.raises(ZeroDivisionError):
        lumastack.compare(rig.picture(), rig.DISPLAY, Broken)
    with pytest.raises(lumastack.InputError, match=r"cannot read missing\.png"):
        lumastack.compare(missing, rig.DISPLAY, PLAIN)
    done, unread, crashed = lumastack.compare(
        [missing, rig.picture()], rig.DISPLAY, [Broken, PLAIN], keep_going=True
    )
    assert (done["picture"], done["error"], unread["picture"]) == ("image 1", None, "missing.png")
    assert "ZeroDivisionError" in crashed["error"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"report": "report.pdf"}, "give `report` an .html"),
        ({"distance": 3, "pixels_per_degree": 60}, "`distance` and `pixels_per_degree`"),
        ({"pixels_per_degree": 1}, "`pixels_per_degree` from 5"),
        ({"methods": []}, "`methods` is empty"),
        ({"method": PLAIN}, "takes `methods`"),
    ],
)
def test_errors_name_arguments_and_not_flags(arguments, words):
    with pytest.raises(lumastack.InputError, match=re.escape(words)):
        lumastack.compare(rig.picture(), rig.DISPLAY, **arguments)
