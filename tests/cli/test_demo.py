import re
from functools import partial

import numpy as np
import soundfile

from rtsep.cli.main import run
from rtsep.offline.scenes import showcase


def test_the_demo_makes_what_it_talks_about(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(showcase, "make_showcase", partial(showcase.make_showcase, seconds=4))
    assert run(["demo"]) == 0
    said, folder = capsys.readouterr().out, tmp_path / "rtsep-demo"
    assert len(list(folder.iterdir())) == 10
    assert all(path.name in said for path in folder.iterdir())
    assert "guitar " in said.partition("In rtsep-demo")[0]

    before, after, remix = (
        soundfile.read(folder / f"{name}.wav")[0] for name in ("before", "after", "remix")
    )
    assert before.shape == after.shape == remix.shape == (4 * 48_000, 2)
    assert max(np.abs(ears).max() for ears in (before, after, remix)) < 1
    assert abs(20 * np.log10(after.std() / before.std())) < 1.5  # louder would seem better
    np.testing.assert_allclose(remix[:40_000], after[:40_000], atol=1e-6)
    assert (remix - after).std() > 0.2 * after.std()

    blind_db, taught_db = map(float, re.findall(r"(\S+) dB", said))
    assert taught_db > max(blind_db, 3)
    whole, *mutes = (
        soundfile.read(folder / f"sound-check/{name}.wav")[0]
        for name in ("all", "mute-blind", "mute-taught")
    )
    assert all(0.3 * whole.std() < rest.std() < whole.std() for rest in mutes)

    assert run(["demo"]) == 2
    assert "--overwrite" in capsys.readouterr().err
