"""Tell a file's format by its first bytes."""

import re
from typing import BinaryIO

from lumastack_formats.errors import InputError
from lumastack_formats.media.stills.colour_tags import png_chunks

_HEAD_BYTES = 1 << 16
_READ = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF....WEBP",
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "AVIF": rb"....ftyp(avif|mif1....(....){0,4}avif)",
    "HEIC": rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
    "OpenEXR": rb"v/1\x01",
    "Radiance": rb"#\?(RADIANCE|RGBE)",
    "BMP": rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\x00{3}",
    "NumPy": rb"\x93NUMPY",
}
MESSAGE = "safetensors"
_MESSAGE_SIGNATURE = rb'..\x00{6}\{\s*"'
_REFUSED = {
    "animated AVIF": rb"....ftypavis",
    "camera raw": rb"....ftypcrx |FUJIFILMCCD-RAW|II(RO|U\x00)",
    "JPEG XL": rb"\xff\x0a|\x00\x00\x00\x0cJXL ",
    "JPEG 2000": rb"\x00\x00\x00\x0cjP  ",
    "Photoshop": rb"8BPS",
    "Netpbm": rb"P[1-7]\s",
    "PDF": rb"%PDF-",
    "SVG": rb"(<\?xml.{0,400})?<svg",
}


def picture_format(file: BinaryIO) -> str | None:
    """The picture format of a file, or None if it can only be a video. The file is rewound."""
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if not head:
        raise InputError("it is empty")
    for name, signature in _READ.items():
        if re.match(signature, head, re.DOTALL):
            return None if name == "PNG" and _is_animated_png(head) else name
    if re.match(_MESSAGE_SIGNATURE, head, re.DOTALL):
        return MESSAGE
    for name, signature in _REFUSED.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{name} files are not supported; convert it to PNG, JPEG or MP4")
    return None


def _is_animated_png(head: bytes) -> bool:
    return int.from_bytes(png_chunks(head).get(b"acTL", b"")[:4]) > 1
