"""No file is written under the ending of another format."""

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback

from tests.point_layers import by_id, scatter


@pytest.mark.parametrize(("output", "name"), [("REPORT", "x.pdf"), ("REPORT", "x.DOCX"), ("TRANSFORMATION", "x.gpkg")])
def test_every_algorithm_refuses_it_before_it_reads_anything(provider, tmp_path, output, name):
    (tmp_path / name).write_text("older")
    writing = [
        each for each in provider.algorithms() if output in [d.name() for d in each.destinationParameterDefinitions()]
    ]
    assert len(writing) >= 6
    for algorithm in writing:
        with pytest.raises(QgsProcessingException, match=f"{name} would hold (HTML|TXT|JSON), which is not"):
            algorithm.create().processAlgorithm(
                {output: str(tmp_path / name)}, QgsProcessingContext(), QgsProcessingFeedback()
            )
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


@pytest.mark.parametrize("name", ["x.HTML", "x.htm", "x.2026", "x.pdf.html"])
def test_a_name_that_promises_nothing_else_is_taken(run_algorithm, tmp_path, name):
    results = run_algorithm("fit", by_id(*scatter(6, noise=0.01)), REPORT=tmp_path / name)
    with open(results["REPORT"], encoding="utf-8") as page:
        assert "<html" in page.read()
