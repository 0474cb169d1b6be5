import subprocess
import sys

import pytest

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.formats.gdal_files import gdal_dataset
from tests.conftest import ROOT
from tests.workbook_files import write_xlsx

# In a process of its own, because GDAL warns only once.
SCRIPT = """
import sys
from osgeo import gdal, ogr, osr
from helmert_plugin.core.settings import Settings
from helmert_plugin.formats.control.files import read_control_points
from helmert_plugin.geodesy.with_crs import fit

print(fit(read_control_points(sys.argv[1]), Settings()).transformation.target_frame is not None)
print([module.GetUseExceptions() for module in (gdal, ogr, osr)])
"""


def test_using_gdal_neither_warns_nor_switches_its_exceptions(tmp_path):
    rows = [["#CRS: EPSG:4326"], ["x", "y", "lon", "lat"], [0, 0, 10, 0], [9, 0, 10.1, 0], [0, 9, 10, 0.1]]
    write_xlsx(tmp_path / "a.xlsx", {"a": rows})
    command = [sys.executable, "-W", "error::FutureWarning", "-c", SCRIPT, tmp_path / "a.xlsx"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.stdout.splitlines() == ["True", "[0, 0, 0]"], done.stderr


def test_a_message_that_is_not_utf8_is_recorded_and_raises_nothing(tmp_path):
    (tmp_path / "a.vrt").write_bytes(
        b'<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand dataType="caf\xe9"/></VRTDataset>'
    )
    for _ in range(20):  # Python specialises code that runs often
        with pytest.raises(HelmertError, match="caf\ufffd"), gdal_dataset(tmp_path / "a.vrt", "a raster"):
            pass
