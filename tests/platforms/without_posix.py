"""A pytest plug-in for Windows: skips the tests that need what it lacks."""

import sys
from importlib.util import find_spec
from types import ModuleType

import pytest

NEEDS = {
    "test_a_disk_that_fills_leaves_nothing": "a limit on the size of files",
    "test_an_interruption_leaves_nothing": "signals; test_windows.py has Ctrl-C",
    "test_a_bad_file_stops_no_other_and_a_rerun_skips_what_is_done": "paths written with /",
    "test_a_dask_cluster_gives_the_same_files": "a Dask cluster, which hangs under Wine",
}
if not find_spec("resource"):  # so that the other tests of a module that imports it can run
    sys.modules["resource"] = ModuleType("resource")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.originalname in NEEDS:
            item.add_marker(pytest.mark.skip(f"needs {NEEDS[item.originalname]}"))
