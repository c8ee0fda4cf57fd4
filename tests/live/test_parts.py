"""The host's parts, with no sound device."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console
from scenes import in_room, stream, talker

from rtsep.dsp.control.controls import Controls
from rtsep.dsp.errors import InputError
from rtsep.dsp.runtime.jit import kernel
from rtsep.dsp.runtime.pointers import kernel_address
from rtsep.dsp.spatial.frontend import frontend
from rtsep.live.audio import cycle
from rtsep.live.audio.ring import backlog, new_ring, pull, push
from rtsep.live.rig.outputs import plan_outputs
from rtsep.live.session.recorder import Recorder
from rtsep.live.session.sound_check import FAULT_SHOWN_S, LiveSoundCheck
from rtsep.live.session.status import Status
from rtsep.live.show.terminal import panel
from rtsep.mixer.mixer import Mixer
from rtsep.offline.files.metadata.tags import Tags


@given(st.lists(st.tuples(st.integers(0, 16), st.integers(0, 20)), max_size=12))
def test_a_ring_keeps_the_order(steps):
    ring, written, read = new_ring(16, 1), 0, []
    for offered, wanted in steps:
        count = min(offered, 16 - backlog(ring))
        push(ring, np.arange(written, written + count, dtype=np.float32)[:, None].copy())
        written += count
        block = np.ones((wanted, 1), np.float32)
        count = pull(ring, block)
        read += block[:count, 0].tolist()
        assert not block[count:].any()
    assert read == list(range(written - backlog(ring)))


@kernel
def reciprocal(address, block, hoa, stems):
    for frame in range(len(block)):
        if block[frame, 0] < 0:
            raise ValueError
        hoa[frame, 0] = 1 / block[frame, 0]


def run_cycles(signal, sizes):
    state = cycle.new_state(cycle.Shape(1, 1, 1, 1), 1000)
    code = kernel_address(reciprocal, 0, state.block, state.hoa, state.stems)
    state = state._replace(engine=cycle.Stage(code, 0), routes=cycle.Routes(hoa=0))
    output, start = np.full_like(signal, np.nan), 0
    for size in [*sizes, len(signal) - sum(sizes)]:
        state.input_at[0], state.output_at[0] = (
            x.ctypes.data + 4 * start for x in (signal, output)
        )
        cycle.run_cycle(state, size, 1, 1)
        start += size
    return output, state.counters


@given(st.lists(st.integers(0, 600), max_size=5))
def test_any_cycle_sizes_give_the_same_finite_output(sizes):
    signal = np.arange(3000, dtype=np.float32) % 7 * 4
    output, counters = run_cycles(signal, sizes)
    expected = np.divide(1, signal, out=np.zeros_like(signal), where=signal > 0)
    assert np.allclose(output[50:], expected[50:]) and output[1] < 0.01
    assert counters[cycle.BAD_SAMPLES] == np.sum(signal == 0)


def test_an_engine_that_raises_costs_one_silent_block():
    output, counters = run_cycles(np.float32([1] * 100 + [-1] * 10 + [1] * 100), [100, 10])
    assert output[99:111].tolist() == [1] + [0] * 10 + [1] and counters[cycle.DROPOUTS] == 1


def test_a_stalled_disk_leaves_silence_of_the_right_length(tmp_path):
    ring, clock = new_ring(3000, 1), SimpleNamespace(now_s=0.0)
    recorder = Recorder(tmp_path, ring, 1000, Tags(), Controls(), lambda: clock.now_s, "")
    signal = np.arange(1, 6001, dtype=np.float32)[:, None].copy()
    push(ring, signal)
    recorder.drain()
    recorder.close()
    take, _ = soundfile.read(tmp_path / "input.wav", always_2d=True)
    lost = recorder.lost_frames
    assert 3000 <= lost < 6000 and not take[:lost].any()
    assert np.array_equal(take[lost:], signal[lost:])


@pytest.mark.parametrize("text", ["", "hoa,hoa", "quad"])
def test_unknown_outputs_are_refused(text):
    with pytest.raises(InputError, match="--outputs"):
        plan_outputs(text, 3)


def test_the_terminal_shows_a_lesson_and_its_faults_until_they_are_old():
    engine = stream()
    check = LiveSoundCheck(engine)
    mixer = Mixer(
        engine.controls, None, lambda: engine.objects, tuple, lessons=lambda: engine.lessons
    )

    def shown():
        status = Status(0, 0, 0, 0, 0, 0, 0, {}, [], 0, None, {}, "", list(check.warnings()))
        with (console := Console(width=200)).capture() as capture:
            console.print(panel(status, mixer))
        return capture.get()

    engine.controls.set("/rtsep/object/3/teach", 1)
    engine.process(np.clip(12 * in_room(0, talker(0, 2), 40), -1, 1))
    assert "teaching 3" in shown() and "solo 3 clips" in shown()
    engine.controls.set("/rtsep/object/3/teach", 0)
    engine.process(np.zeros((8000, 4)))
    assert "taught" in shown() and "solo 3 clips" in shown() and "teaching" not in shown()
    engine.process(np.zeros((FAULT_SHOWN_S * 16_000, 4)))
    assert "Warning" not in shown()


def test_teaching_a_mono_input_is_warned_of():
    engine = stream(frontend=frontend("mono", 16_000))
    engine.controls.set("/rtsep/object/1/teach", 1)
    assert "mono" in next(LiveSoundCheck(engine).warnings())


@pytest.mark.skipif(sys.platform != "linux", reason="memory is locked only there")
def test_memory_is_locked_where_that_is_allowed_and_none_is_taken_up_for_it():
    program = """
import mmap
from rtsep.live.audio.memory import lock_memory
unused = mmap.mmap(-1, 1 << 28)
print(lock_memory(), *open("/proc/self/status"))
"""
    told = subprocess.check_output([sys.executable, "-c", program], text=True)
    locked_kb, resident_kb = (int(told.split(name)[1].split()[0]) for name in ("VmLck:", "VmRSS:"))
    assert (locked_kb > 1 << 18) == told.startswith("True") and resident_kb < 1 << 18
