import numpy as np
import pytest
from plugin.material import PLACES, RATE, SAME_DB, by_engine, difference_db, duet
from pytest import approx

import rtsep
from rtsep.dsp.control.parameters import ADDRESSES

PIECE = 12_345


def set_both(insert, engine, path, *values):
    engine.set(f"/rtsep/{path}", *values)
    keys = [f"{path}/azimuth", f"{path}/elevation"] if path.endswith("/pin") else [path]
    for key, value in zip(keys, values, strict=True):
        insert[key] = value


def idle(insert):
    insert.run(np.zeros((64, 4)))


def test_every_control_acts_as_in_the_engine(insert):
    """The scene's and two objects', at random, and a few at a time."""
    rng, engine, heard, truth = np.random.default_rng(1), rtsep.Engine(), [], []
    paths = [
        a.removeprefix("/rtsep/") for a, (p, n) in ADDRESSES.items() if n < 3 and p.kind != "text"
    ]
    turns = [*np.array_split(rng.permutation(paths), 20)]
    insert.transport(offline=True)
    for start in range(0, len(duet(8)), PIECE):
        heard.append(insert.run(duet(8)[start : start + PIECE])[0])
        truth.append(engine.process(duet(8)[start : start + PIECE]))
        for path in sorted(turns.pop(), key=paths.index) if turns and start > RATE else ():
            p = ADDRESSES[f"/rtsep/{path}"][0]
            values = {
                "number": [p.minimum + (p.maximum - p.minimum) * rng.integers(5, 8) / 8],
                "direction": [45, 22.5],
            }.get(p.kind, [1 - p.default])
            set_both(insert, engine, str(path), *values)
            if path in ("bypass", "learn/freeze") or path.endswith("solo"):  # these hide the rest
                heard.append(insert.run(duet()[:4096])[0])
                truth.append(engine.process(duet()[:4096]))
                set_both(insert, engine, str(path), 0)
    assert not turns
    assert difference_db(np.concatenate(heard), np.concatenate(truth)) < SAME_DB


def test_the_host_sees_where_each_object_is_heard(insert):
    insert.transport(offline=True)
    insert.run(duet())
    heard = [
        [insert[f"object/{n}/heard/{a}"] for a in ("azimuth", "elevation", "level")]
        for n in range(1, 9)
    ]
    found = sorted((row for row in heard if row[2] > -90), reverse=True)
    assert [row[:2] for row in found] == [approx([place, 0], abs=8) for place in PLACES]
    assert max(row[2] for row in found) > -40
    assert insert["status"] == "Running"


def test_the_host_is_told_what_a_change_implies(insert):
    insert["object/2/azimuth"] = insert["object/3/pin/elevation"] = 30
    idle(insert)
    assert (insert["object/2/follow"], insert["object/3/pinned"]) == (0, 1)
    insert["object/2/follow"] = insert["object/3/unpin"] = 1
    idle(insert)
    idle(insert)
    assert (insert["object/2/follow"], insert["object/3/pinned"]) == (1, 0)


def test_a_value_that_is_sent_again_is_no_edit(insert):
    insert["object/1/azimuth"] = 0
    idle(insert)
    assert insert["object/1/follow"] == 1


@pytest.mark.parametrize("returns", [False, True])
def test_two_bounces_with_automation_are_identical(insert, returns):
    def bounce(silence):
        insert["object/1/azimuth"] = insert["object/2/mute"] = insert["learn/reset"] = 0
        insert.transport(offline=True, rolling=False)
        insert.run(np.zeros((silence, 4)))
        insert.transport(offline=True)
        first = insert.run(duet(4)[: 2 * RATE])[0]
        insert["object/1/azimuth"] = 120
        insert["object/2/mute"] = insert["learn/reset"] = 1
        return np.concatenate([first, insert.run(duet(4)[2 * RATE :])[0]])

    first = bounce(silence=90_000)
    insert.transport(rolling=False)
    idle(insert)
    if returns:  # the host goes back to the start, and its lanes with it
        insert["object/1/azimuth"] = insert["object/2/mute"] = insert["learn/reset"] = 0
    insert.run(np.zeros((RATE, 4)))
    assert np.array_equal(bounce(silence=1234), first)
    assert insert["object/1/follow"] == 1


def test_a_bounce_starts_anew_when_the_host_only_rewinds(insert):
    insert.transport(offline=True)
    first = insert.run(duet())[0]
    insert.transport(offline=True, position=0)
    assert np.array_equal(insert.run(duet())[0], first)


@pytest.mark.parametrize("start", [0, 96_000])
def test_a_bounce_does_not_depend_on_how_early_the_host_rolls(insert, start):
    """Ardour's VST3 transport starts early by the sound card's delay, and then by the plug-in's."""
    insert.transport(offline=True, rolling=False, position=start)
    insert.run(np.zeros((5000, 4)))
    insert.transport(offline=True, position=start - 2048 - 768)
    insert.run(np.zeros((768, 4)))
    assert difference_db(insert.run(duet())[0], by_engine(3)) < SAME_DB
