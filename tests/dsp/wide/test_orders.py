"""An engine whose input is of second or third order."""

import numpy as np
import pytest
from microphones import close_up, degrees_of, in_wide_room, sn3d
from pytest import approx
from recordings import RATE, difference_db
from scenes import aligned, object_at, stream, talker
from seeds import holds_for_seeds

import rtsep
from rtsep.dsp.spatial.frontend import frontend

VOICES = talker(1, 5), talker(2, 5)
IMAGES = in_wide_room(1, VOICES[0], 50), in_wide_room(2, VOICES[1], -80, 10)
MIX = sum(IMAGES)
START, LATER = slice(2 * RATE), slice(2 * RATE, None)


@pytest.mark.parametrize(
    ("given", "order", "latency"),
    [(3, 3, "normal"), (2, 5, "minimal"), (3, 2, "high"), (3, 4, "low"), (2, 1, "normal")],
)
def test_the_inputs_orders_pass_and_only_those_above_are_made(given, order, latency):
    engine = stream(order, input_order=given, latency=latency)
    mix, kept = MIX[START, : (given + 1) ** 2], (min(given, order) + 1) ** 2
    out, _ = aligned(engine, mix)
    assert engine.objects
    assert max(difference_db(out[:, n], mix[:, n]) for n in range(kept)) < -100
    assert (out[:, kept:].std(axis=0) > 1e-4).all()


def test_spots_and_higher_orders_go_together():
    engine = stream(3, input_order=3, spots=(7,))
    out, _ = aligned(engine, np.c_[MIX, close_up(*VOICES)][START])
    assert object_at(engine, 50) == 7 and difference_db(out, MIX[START]) < -100


def test_a_mute_takes_the_source_out_of_every_order():
    engine = stream(3, input_order=3)
    engine.controls.set("/rtsep/object/4/pin", 50, 0)
    engine.controls.set("/rtsep/object/4/mute", 1)
    removed = (MIX - aligned(engine, MIX)[0])[LATER]
    for degree in range(4):
        own = degrees_of(3) == degree
        assert difference_db(removed[:, own], IMAGES[0][LATER, own]) < -10


def test_above_5_khz_a_mute_still_reaches_every_order():
    hiss = np.diff(np.random.default_rng(0).standard_normal(48_004), 4) / 200
    engine, mix = stream(3, 48_000, input_order=3), in_wide_room(1, hiss, 50)
    engine.controls.set("/rtsep/object/1/pin", 50, 0)
    engine.controls.set("/rtsep/object/1/mute", 1)
    out = aligned(engine, mix)[0][24_000:]
    direct = np.outer(hiss, sn3d(50))[24_000:]
    for own in (degrees_of(3) == degree for degree in range(4)):
        assert abs(np.vdot(out[:, own], direct[:, own])) < np.sum(direct[:, own] ** 2) / 8
        assert out[:, own].std() < (mix[24_000:] - direct)[:, own].std()


def test_a_move_and_a_turn_reach_every_order():
    engine = stream(3, input_order=3)
    for path, *values in (("object/1/pin", 50, 0), ("object/1/azimuth", 120), ("rotation/yaw", 30)):
        engine.controls.set(f"/rtsep/{path}", *values)
    out, _ = aligned(engine, np.outer(VOICES[0], sn3d(50)) + np.outer(VOICES[1], sn3d(-80, 10)))
    gains = np.linalg.lstsq(np.transpose(VOICES)[LATER], out[LATER])[0]
    assert gains == approx(np.array([sn3d(150), sn3d(-50, 10)]), abs=0.05)


def test_a_turn_keeps_the_room_as_it_is():
    engine = stream(3, input_order=3)
    engine.controls.set("/rtsep/rotation/yaw", 180)
    signs = [(-1) ** m for n in range(4) for m in range(-n, n + 1)]
    assert difference_db(aligned(engine, MIX[START])[0], MIX[START] * signs) < -80


def test_a_track_that_is_merely_wide_is_first_order():
    narrow = MIX[START, :4]
    wide = rtsep.Engine(RATE, input_order=3).process(np.pad(narrow, ((0, 0), (0, 12))))
    assert difference_db(wide, rtsep.Engine(RATE).process(narrow)) < -100


@holds_for_seeds(3, of=4)
def test_the_higher_orders_part_close_sources_better(seed):
    images = [in_wide_room(seed + n, talker(2 * seed + n, 5), 20 * n) for n in range(2)]
    errors_db = []
    for order in (1, 3):
        engine, mix = stream(1, input_order=order), sum(images)[:, : (order + 1) ** 2]
        for number in (1, 2):
            engine.controls.set(f"/rtsep/object/{number}/pin", 20 * number - 20, 0)
        engine.controls.set("/rtsep/object/1/mute", 1)
        removed = mix[:, :4] - aligned(engine, mix)[0]
        errors_db.append(difference_db(removed[LATER], images[0][LATER, :4]))
    assert errors_db[1] < errors_db[0] - 2


@holds_for_seeds(3, of=4)
def test_the_higher_orders_find_two_who_stand_close_within_seconds(seed):
    places, engine = ((0, -5), (8, 7)), stream(input_order=3)
    engine.process(sum(in_wide_room(seed + n, talker(2 * seed + n, 4), *places[n]) for n in (0, 1)))
    assert len(engine.objects) == 2
    assert {object_at(engine, *place) for place in places} == {1, 2}


def test_conventions_and_mountings_reach_the_upper_channels():
    def read(samples, *convention):
        return frontend(convention[0], RATE, None, *convention[1:]).upper @ samples[4:]

    wave, (a, e) = sn3d(30, 20), np.radians([30, 20])
    assert read(wave * np.sqrt(2 * degrees_of(3) + 1), "n3d") == approx(wave[4:])
    assert read(sn3d(-30, -20), "ambix", "inverted") == approx(wave[4:])
    s, c = np.sin(e), np.cos(e)
    pairs = [  # Furse and Malham's S and T, U and V; then L and M, N and O, P and Q
        np.array([np.cos(m * a), np.sin(m * a)]) * size
        for m, size in (
            *((1, 2 * s * c), (2, c * c), (1, (135 / 256) ** 0.5 * c * (5 * s * s - 1))),
            *((2, (27 / 4) ** 0.5 * s * c * c), (3, c**3)),
        )
    ]
    fuma = np.hstack([[0] * 4, 1.5 * s * s - 0.5, *pairs[:2], s * (2.5 * s * s - 1.5), *pairs[2:]])
    assert read(fuma, "fuma") == approx(wave[4:])
