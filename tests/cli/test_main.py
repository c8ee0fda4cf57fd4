"""What holds for every command: how it writes, and how it ends."""

import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile


def rtsep(*arguments, before="", **environment):
    code = f"{before}\nfrom rtsep.cli.main import main\nmain()"
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_no_name_or_symbol_crashes_redirected_output(tmp_path, encoding):
    take = tmp_path / "Dvořák 交響曲 🎻.wav"
    soundfile.write(take, np.random.default_rng(0).uniform(-0.1, 0.1, (4800, 4)), 48_000)
    for arguments in (["kit", tmp_path / take.stem], ["inspect", take], ["live", "--help"]):
        result = rtsep(*arguments, PYTHONIOENCODING=encoding)
        assert result.returncode == 0 and result.stdout, result.stderr
    missing = rtsep("inspect", tmp_path / "Dvořák.wav", PYTHONIOENCODING=encoding)
    assert missing.returncode == 2 and b"Dvo\\u0159" in missing.stderr


def test_an_exit_reports_no_leak_and_still_cleans_up(tmp_path):
    held = """
import atexit, gc, soxr, rtsep.cli.main
def run():
    atexit.register(print, "cleaned up", end="")
    loop = [soxr.ResampleStream(44100, 48000, 1)]
    loop.append(loop)
    gc.freeze()
    return 3
rtsep.cli.main.run = run
"""
    result = rtsep(before=held)
    assert (result.returncode, result.stdout, result.stderr) == (3, b"cleaned up", b"")
