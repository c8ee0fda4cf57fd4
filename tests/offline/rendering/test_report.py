import numpy as np
from matplotlib.image import imread
from recordings import field, write_wave

import rtsep

FIRST_OBJECTS_BLUE = np.array([0x00, 0x72, 0xB2]) / 255


def test_a_source_high_on_the_left_is_drawn_high_on_the_left(tmp_path):
    source = write_wave(tmp_path / "$x_{ 笛$.wav", field([(90, 40)]))
    (tmp_path / "names.toml").write_text('"object/1/name" = "$\\\\nonsense$"')
    options = {"preset": tmp_path / "names.toml", "report": tmp_path / "report.png"}
    rtsep.render(source, tmp_path / "out.wav", format="ambix", **options)
    world = imread(tmp_path / "report.png")[40:320, :560, :3]
    rows, columns = np.nonzero(np.abs(world - FIRST_OBJECTS_BLUE).max(axis=2) < 0.05)
    assert len(rows) > 50
    assert rows.mean() < 0.35 * world.shape[0]
    assert 0.2 < columns.mean() / world.shape[1] < 0.42


def test_silence_has_a_report_too(tmp_path):
    source = write_wave(tmp_path / "in.wav", np.zeros((900, 4)))
    assert rtsep.render(source, tmp_path / "out.wav", report=tmp_path / "r.svg").objects == ()
    assert "Ambience" in (tmp_path / "r.svg").read_text()
