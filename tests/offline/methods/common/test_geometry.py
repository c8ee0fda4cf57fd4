from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtsep.dsp.errors import InputError
from rtsep.methods import Room, load_geometry

TEXT = """version = 1
microphones = [[1, 1, 1], [1.5, 1, 1]]
sources = [[2, 2, 1]]
[room]
size = [4, 5, 3]
t60 = 0.4
[stage]
centre = [3, 3, 1]
radius = 0.5
points = [[3, 3, 1], [3.2, 3, 1]]
responses = ["a.wav", "b.wav"]
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("geometry")
    for name, shape in {"a": (10, 8), "b": (20, 8), "mono": (10, 1)}.items():
        soundfile.write(folder / f"{name}.wav", np.full(shape, 0.5), 8000)

    def load(text, encoding="utf-8"):
        (folder / "g.toml").write_text(text, encoding, newline="\r\n")
        return load_geometry(folder / "g.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_however_it_was_saved(load, encoding):
    geometry = load(TEXT, encoding)
    assert geometry.microphones.tolist() == [[1, 1, 1], [1.5, 1, 1]]
    assert geometry.room == Room((4, 5, 3), 0.4)
    assert geometry.stage.responses.sum(axis=(1, 2)).tolist() == [40, 80]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.4", "0,4"),
        ("0.4", "0,4 s  # measured"),
        ("0.4", '".4"'),
        ("t60 = ", "T60\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"),
        ("[room]", "[Room]"),
        ("centre", "center"),
        ("version = 1", "Version = 1.0"),
        ("[1.5, 1, 1]", "[1,5; 1; 1]"),
        ("[1.5, 1, 1]", "[1.5 m,\n  1m, # height next\n +1.]"),
        ("[room]\nsize = [4, 5, 3]\nt60 = 0.4", "room = {size = [4, 5, 3], t60 = 4e-1 s}"),
    ],
)
def test_it_takes_the_typed_forms_of_a_preset(load, old, new):
    geometry = load(TEXT.replace(old, new))
    assert geometry.microphones.tolist() == [[1, 1, 1], [1.5, 1, 1]]
    assert geometry.room == Room((4, 5, 3), 0.4)
    assert geometry.stage.centre.tolist() == [3, 3, 1]


def test_a_typographic_minus_is_a_minus(load):
    assert load("microphones = [[−1.5, –2, 0]]").microphones.tolist() == [[-1.5, -2, 0]]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2", "version 1, not '2'"),
        ("microphones =", "mics =", "unknown key 'mics'"),
        ("microphones =", "listeners =", "no microphones"),
        ("[1.5, 1, 1]", "[1.5, 1]", "microphones cannot be read"),
        ("[1.5, 1, 1]", "[nan, 1, 1]", "line 2: 'nan' is not a number"),
        ("[1.5, 1, 1]", "[1, 1, 1]", "same place"),
        ("[2, 2, 1]", "[1, 1, 1]", "on a microphone"),
        ("[2, 2, 1]", "[2, 6, 1]", "outside the room"),
        ("0.4", "400", "t60 in seconds cannot be 400"),
        ("0.4", "400 ms", "line 6: '400 ms' is not a number"),
        ("0.5\n", "0.5 s\n", "'0.5 s' is not a number"),
        ("[1.5, 1, 1]", "[1,5, 1, 1]", "microphones cannot be read"),
        ("t60 = 0.4", "t60 = 0.4\nT60 = 2", "t60 is set twice"),
        ("t60 = 0.4", "t60: 0.4", "line 6: .* is not TOML"),
        ("radius = 0.5", "", "radius is missing"),
        ("0.5", "0.1", "lie outside"),
        (', "b.wav"', "", "one response to each"),
        ("b.wav", "c.wav", "c.wav"),
        ("b.wav", "mono.wav", "differ in sample rate or channels"),
    ],
)
def test_each_fault_is_named_with_the_file(load, old, new, words):
    with pytest.raises(InputError, match=f"g.toml.*{words}"):
        load(TEXT.replace(old, new))


@given(
    st.sampled_from([line for line in TEXT.splitlines() if "=" in line]),
    st.sampled_from(
        ['"x"', "true", "[]", "[[]]", "{a = 1}", "inf", "[[1, 2, 3], 4]", "2020-01-01"]
    ),
)
def test_no_wrong_value_is_taken(load, line, value):
    with suppress(InputError):
        load(TEXT.replace(line, f"{line.split()[0]} = {value}"))
        pytest.fail("it was accepted")
