"""Teaching, venues, and what the edits do to a source's reverberation."""

import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recordings import RATE, difference_db
from scenes import aligned, diffuse_noise, in_hall, object_at, panned, stream, talker
from scipy.signal import resample_poly
from tracked import applause

import rtsep
from rtsep.dsp.engine.processor import load_venue, save_venue
from rtsep.dsp.soundcheck import venue as layout
from rtsep.dsp.soundcheck.venue import check_venue, in_part
from rtsep.dsp.spatial.frontend import frontend

AZIMUTHS = [25, -5]
SOLOS = [in_hall(i, talker(10 + 3 * i, 7), AZIMUTHS[i]) for i in range(2)]
IMAGES = [in_hall(i, talker(3 * i, 6), AZIMUTHS[i]) for i in range(2)]
MIX = sum(IMAGES)


def teach(engine, number, solo):
    for on, sound in ((1, solo), (0, np.zeros((RATE // 3, 4)))):
        engine.controls.set(f"/rtsep/object/{number}/teach", on)
        engine.process(sound)
    return engine.lessons[number - 1]


@pytest.fixture(scope="module")
def venue():
    engine = stream()
    engine.controls.set("/rtsep/object/5/name", "Küche")
    for number, solo in zip((2, 5), SOLOS, strict=True):
        teach(engine, number, solo)
    return engine.save_venue()


def played(venue, mix=MIX, edits=(), **settings):
    engine = stream(**settings)
    engine.load_venue(venue)
    for path, value in dict(edits).items():
        engine.controls.set(f"/rtsep/{path}", value)
    return aligned(engine, mix)[0], engine


def mute_db(venue, rate=RATE, **settings):
    mix, image = (resample_poly(x, rate, RATE) for x in (MIX, IMAGES[0]))
    out = played(venue, mix, {"object/2/mute": 1}, rate=rate, **settings)[0]
    return -difference_db(mix - out, image)


def test_a_taught_mute_takes_the_reverberation_too(venue):
    assert mute_db(venue) > 8  # the direct sound alone is 3 dB


@pytest.mark.parametrize(
    ("settings", "loss_db"),
    [({"rate": 44_100}, 0.5), ({"rate": 16_000}, 0.5), ({"latency": "low"}, 2)],
)
def test_a_venue_fits_another_rate_or_latency(venue, settings, loss_db):
    assert mute_db(venue, **settings) > mute_db(venue) - loss_db


def test_at_minimal_latency_a_mute_still_takes_more_than_the_direct_sound(venue):
    assert mute_db(venue, latency="minimal") > 9


def test_applause_stays_in_the_ambience_beside_a_player_who_pauses():
    rows = enumerate((100, 125, 175, -160, -135, -110))
    clapping = sum(in_hall(n + 1, applause(n, 6)[:, 0], azimuth) for n, azimuth in rows)
    engine = stream()
    stems = aligned(engine, np.vstack([in_hall(0, talker(0, 4), 150), 0 * clapping, clapping]))[1]
    assert object_at(engine, 150, 0, 8) == 1
    energies = np.sum(stems[-5 * RATE :] ** 2, axis=0)
    assert energies[:8].sum() < 0.02 * energies[8]


def test_what_a_mute_leaves_does_not_pump(venue):
    steady = in_hall(1, 0.05 * diffuse_noise(3, len(MIX))[:, 0], AZIMUTHS[1])
    out = played(venue, IMAGES[0] + steady, {"object/2/mute": 1})[0]
    left, true = (np.sum(x[RATE:].reshape(50, -1) ** 2, axis=1) for x in (out, steady))
    levels_db = 10 * np.log10(left / true)
    assert levels_db.std() < 0.5 and np.abs(levels_db).max() < 2


@pytest.mark.parametrize(
    ("edits", "tail_db"),
    [
        ({"object/2/gain": -6}, -6),
        ({"object/2/gain": 6}, 6),
        ({"object/2/reverb": -6}, -6),
        ({"object/2/azimuth": 120}, 0),
        ({"object/2/reverb": 6, "ambience/gain": -12}, -6),
    ],
)
def test_edits_reach_the_tail_as_they_should(venue, edits, tail_db):
    signal = np.concatenate([talker(0, 2), np.zeros(RATE)])
    end = np.flatnonzero(np.abs(signal) > 0.02)[-1]
    mix, tail = in_hall(0, signal, AZIMUTHS[0]), slice(end + RATE // 5, end + RATE // 2)
    out = played(venue, mix, edits)[0]
    assert 10 * np.log10(np.sum(out[tail] ** 2) / np.sum(mix[tail] ** 2)) == pytest.approx(
        tail_db, abs=1.5
    )


def test_taught_sources_keep_number_name_and_place_and_a_stranger_gets_another(venue):
    noise = 0.1 * diffuse_noise(0, 10 * RATE)
    _, engine = played(venue, np.vstack([noise, MIX + in_hall(7, talker(1, 6), -120)]))
    assert [object_at(engine, azimuth, 0, 5) for azimuth in AZIMUTHS] == [2, 5]
    assert object_at(engine, -120, 0, 10) == 1
    assert engine.controls.get("/rtsep/object/5/name") == ("Küche",)
    engine.controls.set("/rtsep/object/2/forget")
    engine.process(noise[:RATE])
    assert [lesson.number for lesson in engine.lessons if lesson.taught] == [5]


def test_loading_on_air_leaves_the_first_order_as_it_is(venue):
    engine = stream()
    before = engine.process(MIX[: 3 * RATE])[0]
    engine.load_venue(venue)
    out = np.vstack([before, engine.process(MIX[3 * RATE :])[0]])
    assert difference_db(out[engine.latency :], MIX[: -engine.latency]) < -110


@pytest.mark.parametrize(
    ("solo", "flags"),
    [
        (SOLOS[0], {"taught", "enough"}),
        (SOLOS[0][: 3 * RATE], {"taught"}),
        (0 * SOLOS[0], {"silent"}),
        (1e-3 * diffuse_noise(0, 4 * RATE), {"silent"}),
        (np.clip(6 * SOLOS[0], -1, 1), {"taught", "enough", "clipped"}),
        (SOLOS[0] + panned(talker(1, 7), -90), {"taught", "enough", "second_source"}),
    ],
    ids=["good", "short", "silence", "room noise", "clipped", "two"],
)
def test_a_lesson_says_how_it_went(solo, flags):
    lesson = teach(stream(), 3, solo)
    assert {name for name, value in vars(lesson).items() if value is True} == flags


def taught_in(engine):
    return [lesson.number for lesson in engine.lessons if lesson.taught]


def test_a_cancelled_lesson_leaves_the_one_before(venue):
    engine = played(venue, MIX[:0])[1]
    engine.controls.set("/rtsep/object/2/teach", 1)
    engine.process(panned(talker(1, 2), -90))
    assert engine.lessons[1].heard_s > 1
    engine.controls.set("/rtsep/object/2/cancel")
    engine.process(np.zeros((RATE // 3, 4)))
    assert engine.controls.get("/rtsep/object/2/teach") == (0,)
    assert {name for name, value in vars(engine.lessons[1]).items() if value is True} == {"taught"}
    assert object_at(engine, AZIMUTHS[0]) == 2


def test_a_part_of_a_venue_replaces_only_its_objects(venue):
    engine = stream()
    teach(engine, 5, panned(talker(1, 2), -90))
    teach(engine, 7, panned(talker(2, 2), 150))
    engine.controls.set("/rtsep/object/5/forget")  # which the learner sees only after the load
    engine.load_venue(in_part(venue, numbers=[2, 5], taught=[5]))
    engine.process(np.zeros((5 * RATE, 4)))
    assert [object_at(engine, azimuth) for azimuth in (*AZIMUTHS, 150)] == [2, 5, 7]
    assert taught_in(engine) == [5, 7] and engine.controls.get("/rtsep/object/5/name") == ("",)


@pytest.mark.parametrize("is_taught", [False, True])
def test_a_pin_that_comes_back_takes_its_player_back_at_once(is_taught):
    engine, sound = stream(), panned(talker(1, 3), 60)
    if is_taught:
        teach(engine, 4, sound)
    engine.controls.set("/rtsep/object/4/pin", -60, 0)
    engine.process(sound)
    assert object_at(engine, 60) != 4
    engine.controls.set("/rtsep/object/4/pin", 60, 0)
    engine.process(sound[: RATE // 3])
    assert object_at(engine, 60) == 4


def resealed(words):
    words[layout.CHECKSUM_AT] = zlib.crc32(words.tobytes()[layout.CHECKED_FROM :])
    return words.tobytes()


def test_bad_venues_are_named_and_change_nothing(venue):
    words, engine = np.frombuffer(venue, "<u4").copy(), played(venue, MIX[:0])[1]
    words[layout.VERSION_AT] = 2
    for data, cause in {
        b"": "not a venue",
        b"RIFF" + venue: "not a venue",
        venue[:-4]: "not as long",
        venue[:5000] + b"\1" * 4 + venue[5004:]: "checksum",
        resealed(words): "newer",
        venue + bytes(layout.MOST_VENUE_BYTES): "too large",
    }.items():
        with pytest.raises(rtsep.InputError, match=cause):
            engine.load_venue(data)
    assert check_venue(engine.save_venue()) == [2, 5]
    with pytest.raises(rtsep.InputError, match="kind of input"):
        stream(frontend=frontend("stereo", RATE)).load_venue(venue)


def test_a_venue_has_nothing_of_the_memory_that_it_is_written_into(venue):
    engine = stream()
    engine.load_venue(venue)
    clean, used = (np.full(layout.MOST_VENUE_BYTES, byte, np.uint8) for byte in (0, 255))
    length = max(save_venue(engine._learner_handle.address, out) for out in (clean, used))
    assert length > 0 and clean[:length].tobytes() == used[:length].tobytes()


def test_saving_after_a_show_keeps_the_spectra_as_they_were_taught(venue):
    def taught(data):
        engine = stream()
        engine.load_venue(data)
        ntf = engine.learner.known.ntf
        return ntf.spectra[ntf.taught > 0]

    engine = played(venue)[1]
    ntf = engine.learner.known.ntf
    assert np.abs(ntf.spectra[ntf.taught > 0] - taught(venue)).sum(axis=(1, 2)).max() > 0.05
    assert np.abs(taught(engine.save_venue()) - taught(venue)).sum(axis=(1, 2)).max() < 0.005


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(st.integers(4, 1500), st.floats(width=32)), min_size=1, max_size=4))
def test_no_values_under_a_right_checksum_harm_the_sound(venue, changes):
    words, engine = np.frombuffer(venue, "<u4").copy(), stream()
    for index, value in changes:
        words.view("<f4")[index] = value
    data = resealed(words)
    fault = load_venue(engine._learner_handle.address, np.frombuffer(data, np.uint8).copy())
    if fault not in (layout.SOUND, layout.OTHER_INPUT):
        with pytest.raises(rtsep.InputError):
            check_venue(data)
    engine.controls.set("/rtsep/object/2/mute", 1)
    assert np.abs(np.hstack(engine.process(MIX[: RATE // 2]))).max() < 5 * np.abs(MIX).max()


def test_a_venue_of_version_1_opens():
    """Written word by word as the format says: two bands, and a source on the left."""
    left = np.triu(np.outer(*[[1, 0, 3**0.5, 0]] * 2)).ravel()
    band = [50, *left, 20, *np.eye(4).ravel()]
    source = [3, 1, 0, 1, 0, 0.01, 0, 0, *band, *band, 7, 0.75, 0.25]
    body = np.array([500, 1000, 1.5, 4500, 7000, 1.0, *source], "<f4").tobytes() + b"\n\nViola\0"
    counts = np.array([36 + len(body), 0, 2, 1, 8], "<u4").tobytes()
    head = b"RTSEPVEN" + np.array([1, zlib.crc32(counts + body)], "<u4").tobytes()
    _, engine = played(head + counts + body, np.zeros((RATE // 2, 4)))
    assert object_at(engine, 90, 0, 0.01) == 3
    assert engine.controls.get("/rtsep/object/3/name") == ("Viola",)
    assert engine.newest_model.decays_s[[0, -1]].tolist() == [1.5, 1.0]
