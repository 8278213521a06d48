import numpy as np
import pytest

from lumastack_solvers.methods.shared.field_colours import principal_drive
from lumastack_solvers.methods.shared.survey import survey
from lumastack_solvers.model.optics import Optics


@pytest.mark.parametrize(
    "colours", [[(0.2, 0.3, 0.6), (0.6, 0.4, 0.1)], [(0.15, 0.5, 0.5), (0.5, 0.15, 0.2)]], ids=str
)
def test_two_fields_start_on_either_side_of_two_local_colours(display, rng, colours):
    picture = np.float32(colours)[rng.integers(0, 2, display.picture_shape)]
    fields = np.array(principal_drive(survey(Optics.of(display).spread, picture), 1.0, 2))[
        ..., 4, 8
    ]
    shares = np.linalg.lstsq(fields.T, np.transpose(colours))[0]
    np.testing.assert_allclose(shares.T @ fields, colours, atol=0.06)
    assert shares[0, 0] > shares[1, 0] > 0
    assert shares[1, 1] > shares[0, 1] > 0


def test_a_lifted_survey_keeps_its_colours_and_its_black(display):
    picture = np.zeros((*display.picture_shape, 3), np.float32)
    picture[:, :100] = 0.01, 0.02, 0.04
    peaks = np.array(survey(Optics.of(display).spread, picture).lifted(0.2).cell_peaks)
    np.testing.assert_allclose(peaks[:, 0, 0], [0.05, 0.1, 0.2], rtol=1e-5)
    assert not peaks[:, 0, -1].any()
