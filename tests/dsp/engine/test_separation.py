import numpy as np
import pytest
from recordings import RATE, difference_db
from scenes import aligned, diffuse_noise, in_room, object_at, panned, shares_db, stream, talker
from scipy.signal import butter, sosfilt

from rtsep.dsp.engine.settings import Settings
from rtsep.dsp.engine.stream import Stream
from rtsep.dsp.model.terms import FIRST_LEARNT
from rtsep.dsp.spatial.frontend import frontend
from rtsep.dsp.studio.studio import Studio
from rtsep.offline.bench.ablation import VARIANTS
from rtsep.offline.soundcheck.teaching import give_lesson

TALKERS = np.array([talker(i, 6) for i in range(5)])
AZIMUTHS = [10, 80, 150, -140, -65]
PANNED = sum(map(panned, TALKERS, AZIMUTHS))
LATE = slice(3 * RATE, None)


def errors_db(engine, stems, azimuths=AZIMUTHS, during=LATE):
    own = [stems[during, object_at(engine, azimuth) - 1] for azimuth in azimuths]
    return np.array([*map(difference_db, own, TALKERS[:, during])])


def studio(mix, order=1):
    engine = Studio(Settings(RATE, order))
    engine.study(lambda: np.array_split(mix, 7))
    return engine


def test_after_its_study_the_studio_keeps_only_the_spectra_that_were_taught():
    teacher, engine = stream(), Studio(Settings(RATE, 1))
    give_lesson(teacher, 1, [in_room(0, talker(7, 6), AZIMUTHS[0])])
    engine.load_venue(teacher.save_venue())
    owners = engine._learning_pass.learner.known.ntf.owners[FIRST_LEARNT:]
    taught = owners.copy()
    engine.study(lambda: [sum(in_room(i, TALKERS[i], AZIMUTHS[i]) for i in range(2))])
    assert np.count_nonzero(taught == 0) > 8 and np.array_equal(owners, taught)


def test_more_sources_than_channels_come_apart():
    engine = stream()
    assert errors_db(engine, aligned(engine, PANNED)[1]).max() < -13


def test_a_lone_source_stays_whole():
    engine, noise = stream(), 0.1 * diffuse_noise(0, 6 * RATE)[:, 0]
    assert difference_db(aligned(engine, panned(noise, 50))[1][LATE, 0], noise[LATE]) < -35


def test_in_a_room_a_stem_beats_the_beam_and_muting_takes_the_reflections_too():
    images = [in_room(i, TALKERS[i], AZIMUTHS[i]) for i in range(2)]
    engine = stream()
    engine.controls.set("/rtsep/object/1/pin", AZIMUTHS[0], 0)
    engine.controls.set("/rtsep/object/1/mute", 1)
    hoa, stems = aligned(engine, sum(images))
    beam = sum(images) @ (panned(np.ones(1), AZIMUTHS[1])[0] * [0.25, 0.75, 0.75, 0.75])
    errors = [difference_db(x[LATE], TALKERS[1, LATE]) for x in (stems[:, 1], beam)]
    assert errors[0] < errors[1] - 3
    only_direct_gone = difference_db(sum(images) - panned(TALKERS[0], AZIMUTHS[0]), images[1])
    assert difference_db(hoa[LATE], images[1][LATE]) < only_direct_gone - 1


@pytest.mark.parametrize("variant", list(VARIANTS)[1:])
def test_each_part_shapes_the_sound(variant):
    mix = sum(in_room(i, TALKERS[i, : 3 * RATE], AZIMUTHS[i]) for i in range(2))
    without = Stream(Settings(RATE, 1), tuning=VARIANTS[variant])
    assert difference_db(without.process(mix)[1], stream().process(mix)[1]) > -45


def test_stereo_is_split_by_panning():
    gains = np.array([[1, 0], [0.7, 0.7], [0.3, 0.95]])
    tangent_law = np.degrees(np.arctan(np.tan(np.pi / 6) * (gains @ [1, -1]) / (gains @ [1, 1])))
    engine = stream(frontend=frontend("stereo", RATE))
    _, stems = aligned(engine, TALKERS[:3].T @ gains)
    assert len(engine.objects) == 3
    for source, azimuth in enumerate(tangent_law):
        shares = shares_db(stems[LATE, object_at(engine, azimuth, 0, 2) - 1], TALKERS[:3, LATE])
        assert shares[source] > np.delete(shares, source).max() + 12


def test_mono_is_split_by_timbre_and_spread_out():
    low, high = (
        sosfilt(butter(2, hertz, kind, fs=RATE, output="sos"), talker(seed, 8))
        for hertz, kind, seed in ((300, "low", 0), (1500, "high", 4))
    )
    sources = np.array([low / low.std(), high / high.std()]) * 0.05
    engine = stream(sources=2, frontend=frontend("mono", RATE))
    _, stems = aligned(engine, sources.sum(axis=0)[:, None])
    leads = sorted(np.subtract(*shares_db(stems[LATE, i], sources[:, LATE])) for i in range(2))
    assert leads[0] < -8 and leads[1] > 8
    assert engine.objects[0].azimuth - engine.objects[1].azimuth > 40


def test_studio_knows_the_objects_from_the_start_and_is_transparent():
    engine = studio(PANNED, order=2)
    hoa, stems = aligned(engine, PANNED)
    assert difference_db(hoa[:, :4], PANNED) < -110
    assert errors_db(engine, stems, during=slice(RATE // 2)).max() < -10
    live, throughout = stream(), slice(None)
    live_errors = errors_db(live, aligned(live, PANNED)[1], during=throughout)
    assert errors_db(engine, stems, during=throughout).mean() < live_errors.mean() - 2


def test_studio_does_not_depend_on_block_sizes():
    mix = np.pad(PANNED[: 2 * RATE], ((0, 6 * RATE), (0, 0)))
    engine = studio(mix[: 2 * RATE])
    pieces = [engine.process(block)[1] for block in np.array_split(mix, 53)]
    np.testing.assert_array_equal(np.vstack(pieces), studio(mix[: 2 * RATE]).process(mix)[1])


@pytest.mark.parametrize("frames", [0, 1, 3000])
def test_studio_takes_the_shortest_input(frames):
    mix = PANNED[:frames]
    np.testing.assert_allclose(aligned(studio(mix), mix)[0], mix, atol=1e-6)


@pytest.mark.parametrize("silence_s", [0.01, 0.3, 0.55])
def test_the_direct_sound_of_an_impulse_response_is_upmixed_after_any_silence(silence_s):
    start, response = int(silence_s * RATE), np.zeros((2 * RATE, 4))
    tail = 0.01 * diffuse_noise(0, RATE) * np.exp(-12 * np.arange(RATE) / RATE)[:, None]
    response[start + RATE // 100 :][:RATE] = tail
    response[start] = panned(np.array([0.8]), 60)[0]
    hoa = aligned(studio(response, order=3), response)[0][start - 8 : start + 9]
    assert np.sum(hoa[:, 9:] ** 2) / np.sum(hoa[:, 0] ** 2) == pytest.approx(1, abs=0.2)


def test_diffuse_noise_makes_no_object_in_studio_mode():
    noise = 0.05 * diffuse_noise(0, 3 * RATE)
    engine = studio(noise)
    assert not aligned(engine, noise)[1][:, :8].any()
