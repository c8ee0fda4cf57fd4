"""In pedalboard for Windows, under Wine."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from plugin.material import SAME_DB, by_engine, difference_db, duet
from real_parts import require

TESTS = Path(__file__).parents[2]


def test_a_bounce_equals_the_engine_and_the_monitor_attaches(build, tmp_path, monkeypatch):
    require("wine")
    wheels = "--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:"
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", *wheels
    subprocess.run([*pip, "--target", tmp_path / "host", "pedalboard"], check=True)
    monkeypatch.setenv("PYTHONPATH", f"Z:{tmp_path / 'host'}")
    monkeypatch.setenv("PYTHON", sys.executable)
    monkeypatch.delenv("RTSEP_INSTANCES")
    library = build("windows") / "rtsep.vst3/Contents/x86_64-win/rtsep.vst3"
    np.save(tmp_path / "in.npy", duet())

    def run(script, *arguments):
        paths = (f"Z:{path}" for path in (TESTS / "plugin/hosts" / script, library, tmp_path))
        subprocess.run([TESTS / "platforms/wine.sh", *paths, *arguments], check=True, timeout=1200)

    run("in_pedalboard.py", "7")
    difference = difference_db(np.load(tmp_path / "out.npz")["plain"][:-2048], by_engine(7)[2048:])
    assert difference < SAME_DB
    run("with_link.py")
