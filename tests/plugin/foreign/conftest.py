import subprocess
import sys

import pytest


@pytest.fixture
def build(tmp_path, monkeypatch):
    def run(target):
        command = sys.executable, "-m", "rtsep", "plugin", "build", "--target", target
        subprocess.run([*command, "-o", tmp_path / target], check=True)
        return tmp_path / target

    monkeypatch.setenv("RTSEP_INSTANCES", str(tmp_path / "i"))
    return run
