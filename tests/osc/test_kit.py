import pytest
from pytest import approx
from reaper_surface import Effect, Surface, load_jsfx

from rtsep.cli.main import run


@pytest.fixture
def reaper(desk, tmp_path):
    """Set up as the manual says, among other effects."""
    assert run(["kit", str(tmp_path)]) == 0
    jsfx, ranges = load_jsfx((tmp_path / "rtsep-control.jsfx").read_text())
    master, second, other = (Effect(name, [1.0] * 70) for name in ("ReaLimit", "ReaEQ", "rtsep"))
    tracks = [[master], [jsfx, second], [other]]
    surface = Surface((tmp_path / "rtsep.ReaperOSC").read_text(), tracks, desk.send)
    surface.ranges = {label.lower().replace(" ", "/"): range for label, range in ranges.items()}
    return surface


@pytest.mark.parametrize("rtsep_came_first", [True, False])
def test_each_slider_on_track_1_moves_the_parameter_that_it_names(desk, reaper, rtsep_came_first):
    reaper.send = desk.send if rtsep_came_first else lambda *_: None
    reaper.tracks_changed()
    reaper.send = desk.send
    assert len(reaper.ranges) == 64
    for path, (index, low, high) in reaper.ranges.items():
        default = low + (high - low) * reaper.tracks[1][0].values[index]
        assert path.endswith(("follow", "elevation")) or desk.value(path) == approx(
            default, abs=1e-5
        )
        for position in (1.0, 0.0) if default == low else (0.0, 1.0):
            reaper.move(1, 0, index, position)
            assert desk.value(path) == approx(high if position else low)
    assert set(desk.router.counts) == {"accepted"}


def test_other_effects_and_changes_of_the_project_leave_the_mix_alone(desk, reaper):
    before, changed = desk.controls.snapshot(), []
    desk.controls.listeners.append(lambda address, _: changed.append(address))
    reaper.tracks_changed()
    for track, slot in ((0, 0), (1, 1), (2, 0)):
        reaper.move(track, slot, 0, 0.1)
    for _ in range(2):  # another track becomes the first, and the two change back
        reaper.tracks[1:] = reaper.tracks[:0:-1]
        reaper.tracks_changed()
    del reaper.tracks[1:]
    reaper.tracks_changed()
    for address, values in desk.controls.snapshot().items():
        assert values == approx(before[address], abs=1e-5)
    assert not any(address.endswith("azimuth") for address in changed)
    assert set(desk.router.counts) == {"accepted"}


def test_a_saved_project_puts_its_objects_where_its_sliders_are(desk, reaper):
    for path, share in {
        "object/1/follow": 0.0,
        "object/2/follow": 0.0,
        "object/2/azimuth": 0.75,
    }.items():
        reaper.tracks[1][0].values[reaper.ranges[path][0]] = share
    reaper.tracks_changed()
    assert [desk.ask(f"/adm/obj/{n}/aed")[:2] for n in (1, 2)] == [[0, 0], [90, 0]]


def test_the_kit_keeps_files_that_exist(tmp_path, capsys):
    (tmp_path / "rtsep.pd").write_text("mine")
    assert run(["kit", str(tmp_path)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
