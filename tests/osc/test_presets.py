import tomllib

from hypothesis import example, given
from hypothesis import strategies as st


def test_a_preset_brings_the_mix_back(desk, tmp_path):
    desk.send("/rtsep/object/2/azimuth", 70)
    desk.send("/rtsep/object/2/name", 'the "cello"')
    saved = desk.controls.snapshot()
    desk.send("/rtsep/preset/save", "Act 1")
    assert tomllib.loads((tmp_path / "presets/Act 1.toml").read_text())["version"] == 1
    desk.send("/rtsep/object/2/follow", 1)
    desk.send("/rtsep/object/*/pin", 10, 10)
    desk.send("/rtsep/gain", -20)
    desk.send("/rtsep/preset/load", "Act 1")
    assert desk.controls.snapshot() == saved
    assert desk.ask("/rtsep/preset/list") == ["Act 1"]


def test_a_preset_is_replaced_only_on_request(desk, tmp_path):
    desk.send("/rtsep/preset/save", "a")
    first = (tmp_path / "presets/a.toml").read_text()
    desk.send("/rtsep/gain", -20)
    assert "exists" in desk.send("/rtsep/preset/save", "a")["/rtsep/error"][0]
    assert (tmp_path / "presets/a.toml").read_text() == first
    desk.send("/rtsep/preset/save", "a", 1)
    assert (tmp_path / "presets/a.toml").read_text() != first


def test_a_broken_preset_changes_nothing(desk, tmp_path):
    (tmp_path / "presets").mkdir()
    (tmp_path / "presets/a.toml").write_text("gain = -6\nblend = [")
    assert "line 2" in desk.send("/rtsep/preset/load", "a")["/rtsep/error"][0]
    assert desk.value("gain") == 0


@given(st.text("./\\:~a ", max_size=12))
@example("../outside")
@example("link")
def test_no_name_reaches_outside_the_folder(new_desk, tmp_path_factory, name):
    root = tmp_path_factory.mktemp("root")
    (root / "presets").mkdir()
    (root / "outside.toml").write_text("gain = -6")
    (root / "presets/link.toml").symlink_to(root / "outside.toml")
    desk = new_desk(root / "presets")
    for spelling in (name.lstrip("/"), str(root / "outside")):
        desk.send("/rtsep/preset/load", spelling)
        desk.send("/rtsep/preset/save", spelling, 1)
    assert desk.value("gain") == 0 and (root / "outside.toml").read_text() == "gain = -6"
    assert {path.name for path in root.iterdir()} == {"presets", "outside.toml"}


def test_a_cue_number_recalls_a_preset(desk):
    for gain, name in enumerate([2, "2.1 Solo", "03 Ballad", "30", "4 a", "4-b", "5th"]):
        desk.send("/rtsep/gain", gain)
        desk.send("/rtsep/preset/save", name)
    for cue, gain in [(2, 0), (2.1, 1), (3, 2), (2.0, 0), ("3", 2), (30, 3)]:
        assert not desk.send("/rtsep/preset/load", cue) and desk.value("gain") == gain
    for cue, cause in [(4, "4 a and 4-b"), (5, "no preset"), (-1, "name"), (True, "name")]:
        assert cause in desk.send("/rtsep/preset/load", cue)["/rtsep/error"][0]
    assert desk.value("gain") == 3


def test_a_preset_neither_stores_starts_nor_ends_a_lesson(desk, tmp_path):
    desk.send("/rtsep/object/2/teach", 1)
    desk.send("/rtsep/preset/save", "a")
    assert "teach" not in (tmp_path / "presets/a.toml").read_text()
    desk.send("/rtsep/preset/load", "a")
    assert desk.value("object/2/teach") == 1
    (tmp_path / "presets/b.toml").write_text("[object.3]\nteach = true")
    assert "line 2" in desk.send("/rtsep/preset/load", "b")["/rtsep/error"][0]
    assert desk.value("object/3/teach") == 0
