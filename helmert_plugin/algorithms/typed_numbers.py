"""Number parameters that keep every typed digit, and can be left unset."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterNumber


def optional_number(name: str, description: str) -> QgsProcessingParameterNumber:
    parameter = QgsProcessingParameterNumber(name, description, QgsProcessingParameterNumber.Type.Double, optional=True)
    parameter.setMetadata({"widget_wrapper": {"decimals": 12}})
    return parameter
