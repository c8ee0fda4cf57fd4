"""Takes as they come off recorders and cameras, through the commands."""

import io
import os
import struct
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
from encoded import PICTURE, encode, needs_ffmpeg
from recordings import RATE, bext, field, in_convention, voices, wave_bytes, write_wave

from rtsep.cli.main import run

SOUND = np.round(field(seconds=1) * 2**15) / 2**15


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def render(line):
    return run(["render", "--order", "2", *line.split()])


def samples(name):
    return soundfile.read(name, dtype="float32")[0]


@needs_ffmpeg
def test_three_parts_and_a_video_render_as_the_single_file_does(tmp_path):
    write_wave(Path("in/whole.wav"), SOUND)
    for name, start, end in (("T", 0, 6001), ("T_0001", 6001, 12_002), ("T_0002", 12_002, None)):
        write_wave(Path(f"in/{name}.WAV"), SOUND[start:end], before=bext(time_reference=5 + start))
    encode(tmp_path / "in/whole.mp4", SOUND, f"{PICTURE} -c:a alac", RATE)
    assert render("in -o out --tracks out") == 0
    for name in ("T", "whole.mp4"):
        np.testing.assert_array_equal(samples(f"out/{name}.wav"), samples("out/whole.wav"))
        assert (
            Path(f"out/{name}-tracks.csv").read_text() == Path("out/whole-tracks.csv").read_text()
        )


def streamed(size):
    content = bytearray(wave_bytes(SOUND))
    struct.pack_into("<I", content, 4, min(size + 36, 2**32 - 1))
    struct.pack_into("<I", content, 40, size)
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "frames", "is_cut_off"),
    [
        *((streamed(size), RATE, False) for size in (0, 0x7FFFF000, 2**31, 2**32 - 1, 16 * RATE)),
        (streamed(2**32 - 1)[:-7], RATE - 1, True),
        (streamed(16 * RATE)[:-160], RATE - 10, True),
    ],
    ids=["none", "SoX", "arecord", "FFmpeg", "true", "in mid-frame", "short"],
)
def test_a_piped_wav_is_cut_off_only_if_it_is(monkeypatch, capsys, content, frames, is_cut_off):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert render("- -o out.wav --mode live") == 0
    assert ("cut off" in capsys.readouterr().err) == is_cut_off
    np.testing.assert_allclose(samples("out.wav")[:, :4], SOUND[:frames], atol=1e-5)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no named pipes among its files")
def test_a_named_pipe_is_read_once_though_the_studio_listens_twice():
    os.mkfifo("pipe")
    writer = threading.Thread(target=Path("pipe").write_bytes, args=(streamed(0),), daemon=True)
    writer.start()
    assert render("pipe -o out.wav") == 0
    np.testing.assert_allclose(samples("out.wav")[:, :4], SOUND, atol=1e-5)


@needs_ffmpeg
def test_a_batch_names_every_file_that_it_leaves_out(tmp_path, capsys):
    write_wave(Path("in/a.wav"), SOUND[:999])
    encode(tmp_path / "in/mute.mp4", SOUND, f"{PICTURE} -an")
    for name in ("notes.txt", "._a.wav", "a.xyz"):
        Path("in", name).write_text("")
    assert render("in -o out --mode live") == 0
    lines = [line for line in capsys.readouterr().err.splitlines() if line.startswith("left out")]
    named = {Path(line.removeprefix("left out ").partition(":")[0]).name for line in lines}
    assert named == {"mute.mp4", "notes.txt", "._a.wav", "a.xyz"}


def test_head_locked_stereo_is_kept_among_the_stems():
    pair = voices(5, 1)[:, 3:].astype(np.float32)
    write_wave(Path("a.wav"), np.c_[SOUND, pair])
    assert render("a.wav -o out.wav --stems stems --mode live") == 0
    np.testing.assert_array_equal(samples("stems/head-locked.wav"), pair)


def test_a_capsule_that_fails_in_mid_take_is_named_with_its_time(capsys):
    capsules = in_convention(field(seconds=12, rate=8000), "aformat")
    capsules[8 * 8000 :, 3] = 0
    write_wave(Path("a.wav"), capsules, rate=8000)
    assert render("a.wav -o out.wav --format aformat --microphone 0 --mode live") == 0
    assert "from about 8 s, capsule BRU seems dead" in capsys.readouterr().err


@needs_ffmpeg
@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
def test_a_name_in_a_legacy_code_page_works_in_every_format_and_command(tmp_path):
    name = os.fsdecode(b"caf\xe9%s&<[")
    Path(name).mkdir()
    for suffix in ("flac", "ogg", "aiff", "caf", "wv", "m4a"):
        options = "-c:a alac" if suffix == "m4a" else ""
        encode(tmp_path / f"a.{suffix}", SOUND[:4000], options, RATE).rename(
            f"{name}/{name}.{suffix}"
        )
        assert run(["inspect", f"{name}/{name}.{suffix}"]) == 0
    take = f"{name}/{name}.flac"
    extras = f"--adm {name}/{name}.wav --report {name}/{name}.svg --binaural {name}/b{name}.flac"
    assert render(f"{take} -o {name}/o{name}.flac --order 1 --mode live {extras}") == 0
    assert run(["evaluate", f"{name}/o{name}.flac", "-r", take, "--taps", "8"]) == 0
    assert (
        run(
            [
                "separate",
                take,
                "--method",
                "siem",
                "--direction",
                "50,10",
                "--direction=-100,0",
                "--stems",
                name,
                "--option",
                "iterations=1",
            ]
        )
        == 0
    )


def test_a_batch_has_room_for_its_endings_on_the_longest_name():
    write_wave(Path(f"in/{'n' * 251}.wav"), SOUND[:999])
    assert render("in -o out --tracks out --mode live") == 0
    assert len(list(Path("out").iterdir())) == 2
