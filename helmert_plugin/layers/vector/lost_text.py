"""Signs that QGIS has read a file's text in the wrong encoding."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from qgis.core import QgsFeature

from ...core.messages.finding import Finding
from ...formats.tables.cells import quoted
from ..output.attributes import TEXT, names_of
from .source import VectorInput
from .stored_table import is_database

# U+FFFD stands for a byte that could not be decoded. Latin-1 makes control characters of other code pages' letters.
_LOST = re.compile("[\ufffd\x80-\x9f]")


class LostText:
    def __init__(self, source: VectorInput) -> None:
        fields, self._layer, self._encoding = source.schema.fields, source.name, source.encoding
        has_code_page = source.stored is not None and not is_database(source.stored)
        self._columns = [fields.indexOf(name) for name in names_of(fields, TEXT) if has_code_page]
        self._lost = self._garbled = ""  # an example of each
        self._may_be_utf8 = True
        for name in fields.names() if has_code_page else ():
            self._examine(name)

    def watching(self, features: Iterable[QgsFeature]) -> Iterator[QgsFeature]:
        for feature in features:
            for column in () if self._lost else self._columns:
                if isinstance(text := feature.attribute(column), str):
                    self._examine(text)
            yield feature

    def notes(self) -> list[Finding]:
        if self._garbled and self._may_be_utf8:
            return [Finding("text_garbled", layer=self._layer, text=quoted(self._garbled), encoding=self._encoding)]
        return [Finding("text_lost", layer=self._layer, text=quoted(self._lost))] if self._lost else []

    def _examine(self, text: str) -> None:
        if text.isascii():
            return
        if _LOST.search(text):
            self._lost = text
        if self._may_be_utf8:  # one text may be that by chance, but hardly all
            self._may_be_utf8 = _is_misread_utf8(text, self._encoding)
            self._garbled = self._garbled or text


def _is_misread_utf8(text: str, encoding: str) -> bool:
    try:
        return text.encode(encoding).decode() != text
    except (UnicodeError, LookupError):
        return False
