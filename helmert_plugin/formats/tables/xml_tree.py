"""XML as a tree, by GDAL's parser, which expands no entities and opens no other file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...core.errors import refusal
from ...geodesy.crs import quietly

_ELEMENT, _TEXT, _ATTRIBUTE = 0, 1, 2  # GDAL's kinds of node


class Element(NamedTuple):
    node: list[Any]  # its kind, its name, and then its children

    @property
    def name(self) -> str:
        """Without a namespace's prefix."""
        return self.node[1].rpartition(":")[2]

    @property
    def text(self) -> str:
        return _text_of(self.node)

    @property
    def children(self) -> list[Element]:
        return [Element(child) for child in self.node[2:] if child[0] == _ELEMENT]

    def get(self, attribute: str) -> str:
        return next((_text_of(child) for child in self.node[2:] if child[:2] == [_ATTRIBUTE, attribute]), "")

    def all(self, name: str) -> Iterator[Element]:
        """At any depth, this one included, in the file's order."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            if element.name == name:
                yield element
            waiting += reversed(element.children)


def parse_xml(file: str, text: str) -> Element:
    try:
        from osgeo import gdal
    except ImportError as error:
        raise refusal("gdal_missing", file=file) from error

    tree = None
    with quietly():
        tree = gdal.ParseXMLString(text)
    if not tree:
        raise refusal("xml_damaged", file=file)
    return Element(tree)


def _text_of(node: list[Any]) -> str:
    return " ".join(child[1] for child in node[2:] if child[0] == _TEXT).strip()
