"""Released commands, settings, methods, presets, routes and messages stay. More may be added."""

import json

import pytest
from tests.release.released import FOLDERS, outline, words
from tests.release.snapshot import EVERY_METHOD, interfaces

from lumastack_formats.errors import InputError
from lumastack_formats.protocol import wire
from lumastack_formats.protocol.endpoint import Endpoint

pytestmark = pytest.mark.filterwarnings("ignore:lumastack.* has moved:DeprecationWarning")


@pytest.fixture(scope="module")
def current():
    return interfaces()


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def released(request):
    found = outline(request.param / "interfaces.txt")
    shared = words(found.pop(EVERY_METHOD))
    return {
        subject: {*words(lines), *(shared if subject.startswith("method ") else ())}
        for subject, lines in found.items()
    }


@pytest.mark.parametrize("kind", ["command", "settings", "method", "presets", "route", "message"])
def test_nothing_released_is_removed(released, current, kind):
    subjects = [subject for subject in released if subject.split()[0] == kind]
    assert subjects
    assert [subject for subject in subjects if subject not in current] == []
    lost = {subject: released[subject] - current[subject] for subject in subjects}
    assert {subject: names for subject, names in lost.items() if names} == {}


def test_every_released_message_type_is_decoded(released):
    """A type that the decoder does not know gives None. A known one may lack its other keys."""
    for kind in [subject.split()[1] for subject in released if subject.startswith("message ")]:
        try:
            message = wire.decode_text(json.dumps({"type": kind}))
        except InputError:
            continue
        assert message is not None, kind


def test_the_variable_for_certificates_is_read(monkeypatch, tmp_path):
    """It is the one variable that is neither a server setting nor an option's default."""
    monkeypatch.setenv("LUMASTACK_CA_FILE", str(tmp_path / "absent.pem"))
    with pytest.raises(InputError, match=r"absent\.pem"):
        Endpoint("https://127.0.0.1:1", None)
