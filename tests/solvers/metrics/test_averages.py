import pytest

from lumastack_solvers.metrics.averages import passing_sample


@pytest.mark.parametrize(
    ("frames", "shape", "scored"),
    [
        (1, (1080, 1920), [0]),
        (28, (1080, 1920), [14]),
        (200, (2160, 3840), [39, 118, 197]),
        (132, (960, 960), [33, 99]),
        (5, (48, 64), [0, 1, 2, 3, 4]),
        (800, (48, 64), list(range(0, 800, 79))),
    ],
)
def test_a_render_scores_few_large_frames(frames, shape, scored):
    stride, first = passing_sample(frames, shape)
    assert list(range(first, frames, stride)) == scored


def test_a_video_of_unknown_length_is_not_scored_by_its_first_frame():
    assert passing_sample(None, (1080, 1920)) == (79, 39)
