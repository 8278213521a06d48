"""Name the kinds of file that people offer as tables, and that we do not read."""

import re
from pathlib import Path

from lumastack_formats.errors import InputError

_AS_CSV = "save the table as CSV"
_AS_TEXT = "export it as text from the instrument's program"
_PLACEMENT = "export the footprints' positions as CSV or .pos"
_KINDS = (
    (rb"PK\x03\x04(?s:.*?)(xl/|\[Content_Types)", "an Excel workbook", _AS_CSV),
    (rb"PK\x03\x04(?s:.*?)opendocument", "an OpenDocument file", _AS_CSV),
    (rb"PK\x03\x04(?s:.*?)(ps_\d|OOI)", "an Ocean Optics ProcSpec file", _AS_TEXT),
    (rb"PK\x03\x04|\x1f\x8b", "a compressed archive", "unpack the table"),
    (rb"\xd0\xcf\x11\xe0", "an Excel 97 workbook or another Office file", _AS_CSV),
    (rb"%PDF", "a PDF document", "digitise its curves, or copy its table, into a CSV file"),
    (rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*", "a picture", "give its numbers as CSV"),
    (rb"\x93NUMPY", "a NumPy array", _AS_CSV),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _AS_CSV),
    (rb"\x89HDF", "an HDF5 file", _AS_CSV),
    (rb"PAR1\x15", "a Parquet file", _AS_CSV),
    (rb"AVS\d\d", "an Avantes binary spectrum", _AS_TEXT),
    (rb"##TITLE(?s:.*?)\(X\+\+", "a JCAMP-DX spectrum", "export a wavelength in each row"),
    (rb"CCMX\s", "an ArgyllCMS correction matrix", "give a .sp, .ccss or .ti3 file"),
    (rb"IESNA|IES:LM-63", "an IES LM-63 file of intensity by angle", "give a table"),
    (rb"\(kicad_pcb", "a KiCad board", _PLACEMENT),
    (rb"(G04 |%TF\.|%FSLA)", "a Gerber file", _PLACEMENT),
    (rb"(?i)\s*<(!doctype html|html|table)", "a web page", _AS_CSV),
    (rb"\s*<(?s:.*?)<(\w+:)?CxF", "a CxF file", "export it as CGATS or CSV"),
    (
        rb'\s*\{(?s:.*?)"map"\s*:',
        "a WLED map",
        "name it as a controller's `ledmap` in the rig file",
    ),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON", _AS_CSV),
)


def refuse_foreign(data: bytes, path: Path) -> None:
    start = data[:4096].removeprefix(b"\xef\xbb\xbf")
    for signature, kind, cure in _KINDS:
        if re.match(signature, start):
            raise InputError(f"{path} is {kind}, which is not read here: {cure}")
