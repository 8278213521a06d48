"""Tell a file's format by its first bytes."""

import re
from typing import BinaryIO

from lumastack_formats.errors import InputError
from lumastack_formats.media.stills.colour_tags import png_chunks

PICTURE_SUFFIXES = {
    *(".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".webp", ".gif", ".bmp", ".avif", ".heic"),
    *(".heif", ".exr", ".hdr", ".npy", ".jxl", ".pbm", ".pgm", ".ppm", ".pnm", ".pam", ".pfm"),
    *(".dpx", ".tga"),
}
"""By which the pictures of a folder are picked out. Their content still decides their format."""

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
    "JPEG XL": rb"\xff\x0a|\x00\x00\x00\x0cJXL ",
    "Netpbm": rb"P[1-6Ff][\s#]|P7\r?\n",
    "DPX": rb"SDPX|XPDS",
    # It has no signature, so these are the headers that make sense: without a palette, and with.
    # The palette's start excludes what follows the sync byte of an MPEG transport stream.
    "TGA": rb".(\x00[\x02\x03\x0a\x0b]\x00{4}[\x00\x0f\x10\x18\x20]"
    rb"|\x01[\x01-\x03\x09-\x0b][^\x10-\x3f]...[\x0f\x10\x18\x20])"
    rb".{4}(?!\x00\x00)..(?!\x00\x00)..[\x01\x08\x0f\x10\x18\x20].",
}
MESSAGE = "safetensors"
_MESSAGE_SIGNATURE = rb'..\x00{6}\{\s*"'
_REFUSED = {
    "animated AVIF": rb"....ftypavis",
    "camera raw": rb"....ftypcrx |FUJIFILMCCD-RAW|II(R[OS]|U\x00)|MMOR|II.{4}HEAPCCDR|FOVb",
    "JPEG 2000": rb"\x00\x00\x00\x0cjP  |\xff\x4f\xff\x51",
    "JPEG XR": rb"II\xbc",
    "Photoshop": rb"8BPS",
    "GIMP": rb"gimp xcf ",
    "Cineon": rb"\x80\x2a\x5f\xd7|\xd7\x5f\x2a\x80",
    "half-float PFM": rb"P[Hh]\s+\d",
    "DICOM": rb".{128}DICM",
    "FITS": rb"SIMPLE  =",
    "HDF5": rb"\x89HDF\r\n",
    "MATLAB": rb"MATLAB \d",
    "DDS": rb"DDS \x7c",
    "KTX": rb"\xabKTX ",
    "QOI": rb"qoif",
    "SGI": rb"\x01\xda[\x00\x01][\x01\x02]",
    "Sun raster": rb"\x59\xa6\x6a\x95",
    "PCX": rb"\x0a[\x00\x02-\x05]\x01[\x01\x02\x04\x08]",
    "Windows icon": rb"\x00\x00[\x01\x02]\x00[\x01-\x20]\x00",
    "PostScript": rb"%!PS|\xc5\xd0\xd3\xc6",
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
