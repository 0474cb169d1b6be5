"""What a check of the self-test is, and what it works with."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, NamedTuple

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback


class Figure(NamedTuple):
    """How far a result lies from its known value, and how far it may."""

    name: str
    difference: float
    limit: float

    @property
    def holds(self) -> bool:
        return abs(self.difference) <= self.limit  # never for NaN


@dataclass(frozen=True)
class Bench:
    folder: Path  # empty, and deleted afterwards
    feedback: QgsProcessingFeedback  # whose log nobody sees

    def run(self, algorithm: str, **parameters: object) -> dict[str, Any]:
        """As Processing runs it for a user."""
        given = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
        instance = QgsApplication.processingRegistry().createAlgorithmById(f"helmert:{algorithm}")
        return instance.run(given, QgsProcessingContext(), self.feedback, {}, False)[0]

    def control_table(self, rows: Iterable[Sequence[object]], *first_columns: str) -> Path:
        path = self.folder / "control.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([(*first_columns, "id", "source_x", "source_y", "target_x", "target_y"), *rows])
        return path


class Check(NamedTuple):
    title: str
    measure: Callable[[Bench], Iterable[Figure]]
