"""Reading a DXF file with ezdxf, also one from the many scripts that leave out the subclass markers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import ezdxf
from ezdxf.document import Drawing
from ezdxf.filemanagement import dxf_file_info
from ezdxf.lldxf.tagger import ascii_tags_loader
from ezdxf.lldxf.tags import group_tags
from ezdxf.lldxf.types import DXFTag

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


def _read(path: str) -> Any:
    try:
        return ezdxf.readfile(path)
    except ezdxf.DXFStructureError:
        with open(path, encoding=dxf_file_info(path).encoding, errors="surrogateescape") as stream:
            return Drawing.load(tag for tags in group_tags(ascii_tags_loader(stream)) for tag in _marked(tags))


def _marked(tags: list[Any]) -> list[Any]:
    if tags[0].value not in _SUBCLASSES or any(tag.code == 100 for tag in tags):
        return tags
    return [
        *(tag for tag in tags if tag.code in _OF_THE_OBJECT),
        DXFTag(100, "AcDbEntity"),
        *(tag for tag in tags if tag.code in _OF_EVERY_ENTITY),
        DXFTag(100, _SUBCLASSES[tags[0].value]),
        *(tag for tag in tags if tag.code not in _OF_THE_OBJECT + _OF_EVERY_ENTITY),
    ]
