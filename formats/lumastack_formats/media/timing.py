"""The rate of frames that carry no times of their own."""

from lumastack_formats.errors import InputError

FPS_IF_UNSTATED = 25.0
_FPS_RANGE = 0.001, 10_000


def checked_fps(fps: float | None) -> float:
    if fps is None:
        return FPS_IF_UNSTATED
    least, most = _FPS_RANGE
    if not least <= fps <= most:
        raise InputError(f"fps is {fps}; give frames a second, from {least} to {most}")
    return float(fps)


def refuse_fps(fps: float | None) -> None:
    """Refuse a frame rate for a source that has its own times, or is a still."""
    if fps is not None:
        raise InputError("fps is for frames that have no times, as in a folder; leave it out")
