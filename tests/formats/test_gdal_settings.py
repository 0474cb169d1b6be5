from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from osgeo import gdal

from helmert_plugin.formats.gdal_settings import gdal_settings

KEY = "HELMERT_TEST_OPTION"


@pytest.mark.parametrize("users_own", [None, "theirs"])
def test_a_setting_lasts_until_its_own_block_ends_though_another_thread_began_first(users_own):
    gdal.SetConfigOption(KEY, users_own)
    with ThreadPoolExecutor(1) as other_thread:
        other_block = ExitStack()
        other_thread.submit(other_block.enter_context, gdal_settings({KEY: "ours"})).result()
        with gdal_settings({KEY: "ours"}):
            other_thread.submit(other_block.close).result()
            assert gdal.GetConfigOption(KEY) == "ours"
        assert other_thread.submit(gdal.GetConfigOption, KEY).result() == users_own
    assert gdal.GetConfigOption(KEY) == users_own
    gdal.SetConfigOption(KEY, None)
