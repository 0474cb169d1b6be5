"""Reading and writing a DXF file with ezdxf, also one from the many scripts that leave out the subclass markers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import ezdxf
from ezdxf.document import Drawing
from ezdxf.filemanagement import dxf_file_info
from ezdxf.lldxf.const import DXF12, DXF2000
from ezdxf.lldxf.tagger import ascii_tags_loader
from ezdxf.lldxf.tags import group_tags
from ezdxf.lldxf.types import DXFTag
from ezdxf.lldxf.validator import is_binary_dxf_file, is_dxf_file

from ...core.errors import refusal
from ...core.messages.finding import Finding

# The entities that are newer than R12, which ezdxf reads only with their markers.
_SUBCLASSES = {
    "LWPOLYLINE": "AcDbPolyline",
    "MTEXT": "AcDbMText",
    "HATCH": "AcDbHatch",
    "SPLINE": "AcDbSpline",
    "ELLIPSE": "AcDbEllipse",
    "LEADER": "AcDbLeader",
}
_OF_THE_OBJECT, _OF_EVERY_ENTITY = (0, 5), (6, 8, 48, 60, 62, 67, 370, 420)  # group codes
_MARKER = 100
_CODE_PAGE = re.compile(rb"(\$DWGCODEPAGE\s+3\r?\n)[^\r\n]*")


def read_drawing(path: Path) -> Any:
    try:
        drawing = _read(str(path))
    except MemoryError:
        raise
    except Exception as error:  # on a damaged file, ezdxf raises whatever its parser stumbles over
        cause = str(error).strip().rstrip(".")[:200] or Finding("cut_off")
        raise refusal("drawing_unreadable", path=path, cause=cause) from None
    drawing.tables.create_table_handles()  # which such scripts leave out too
    # Saving leaves out, without a word, any entity that is newer than the version that the file declares.
    needed = max((entity.MIN_DXF_VERSION_FOR_EXPORT for block in drawing.blocks for entity in block), default="")
    if needed > drawing.dxfversion:
        drawing.dxfversion = needed
    return drawing


def write_drawing(drawing: Any, path: Path) -> None:
    """ezdxf takes a DOS, ISO or Mac code page for Windows 1252. That keeps every byte, but loses the page's name."""
    code_page = str(drawing.header.get("$DWGCODEPAGE", ""))
    if drawing.dxfversion == DXF12:
        drawing.header["$HANDLING"] = 1  # or the handles that the log names would not be written
    drawing.saveas(path)
    if re.fullmatch(r"[\w-]+", code_page, re.ASCII) and code_page != drawing.header["$DWGCODEPAGE"]:
        path.write_bytes(_CODE_PAGE.sub(lambda found: found[1] + code_page.encode(), path.read_bytes(), count=1))


def _read(path: str) -> Any:
    if is_binary_dxf_file(path) or not is_dxf_file(path):
        return ezdxf.readfile(path)
    info = dxf_file_info(path)
    with open(path, encoding=info.encoding, errors="surrogateescape") as stream:
        groups = group_tags(ascii_tags_loader(stream))
        if info.version <= DXF12:
            groups = _with_true_version(list(groups))
        return Drawing.load(tag for tags in groups for tag in _marked(tags))


def _with_true_version(groups: list[Any]) -> list[Any]:
    """In a file that declares R12, or nothing, ezdxf reads only the vertices of an entity that is newer."""
    if not any(tags[0].value in _SUBCLASSES for tags in groups):
        return groups
    start, version = [DXFTag(0, "SECTION"), DXFTag(2, "HEADER")], [DXFTag(9, "$ACADVER"), DXFTag(1, DXF2000)]
    header = next((tags for tags in groups if tags[:2] == start), None)
    if header is None:
        return [start + version, [DXFTag(0, "ENDSEC")], *groups]
    header.extend(version)  # of two values, the last counts
    return groups


def _marked(tags: list[Any]) -> list[Any]:
    if tags[0].value not in _SUBCLASSES or sum(tag.code == _MARKER for tag in tags) >= 2:
        return tags
    tags = [tag for tag in tags if tag.code != _MARKER]
    return [
        *(tag for tag in tags if tag.code in _OF_THE_OBJECT),
        DXFTag(_MARKER, "AcDbEntity"),
        *(tag for tag in tags if tag.code in _OF_EVERY_ENTITY),
        DXFTag(_MARKER, _SUBCLASSES[tags[0].value]),
        *(tag for tag in tags if tag.code not in _OF_THE_OBJECT + _OF_EVERY_ENTITY),
    ]
