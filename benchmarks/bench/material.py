"""The user's pictures and clips, or the photographs that come with scikit-image."""

import sys
from itertools import islice

from lumastack import Frame, InputError, open_media
from lumastack.demo.material import as_srgb8, pan, sample_photograph
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.media import read_picture

_SAMPLES = ("astronaut.png", "chelsea.png", "coffee.png")


class Material:
    def __init__(self, inputs, frames):
        self.pictures, self.clips, self.length = [], [], frames
        for given in inputs:
            if not given.is_dir():
                self._add(given)
                continue
            for path in sorted(given.rglob("*")):
                is_hidden = any(part[0] == "." for part in path.relative_to(given).parts)
                if path.is_file() and not is_hidden:
                    try:
                        self._add(path)
                    except InputError as error:
                        print(f"Left out: {error}", file=sys.stderr)
        if inputs and not self.pictures + self.clips:
            raise InputError(f"there is no picture or clip in {', '.join(map(str, inputs))}")
        self._has_own_pictures = bool(self.pictures)
        self.pictures = self.pictures or [sample_photograph().with_name(n) for n in _SAMPLES]

    def _add(self, path):
        with open_media(path) as media:
            next(iter(media))
            (self.clips if media.is_video else self.pictures).append(path)

    def __str__(self):
        pictures = "Pictures" if self._has_own_pictures else "Sample pictures"
        clips = len(self.clips) or "none, so a pan over the first picture"
        return f"{pictures}: {len(self.pictures)}; clips: {clips}"

    def stills(self, shape):
        return (fit_frame(read_picture(path), shape, "cover") for path in self.pictures)

    def videos(self, shape):
        """For each clip, its first frames as 8-bit sRGB, lazily."""
        if not self.clips:
            scene = pan(read_picture(self.pictures[0]), shape, "cover", max(self.length, 120))
            yield (Frame(frame.pixels.copy()) for frame in scene[: self.length])
        for clip in self.clips:
            yield self.frames(clip, shape)

    def loop(self, shape, count):
        """Some frames there and back again, so that repeating them makes no cut."""
        frames = list(islice(next(self.videos(shape)), count))
        return frames + frames[::-1]

    def frames(self, clip, shape):
        with open_media(clip) as media:
            for frame in islice(media, self.length):
                yield as_srgb8(fit_frame(frame, shape, "cover"))
