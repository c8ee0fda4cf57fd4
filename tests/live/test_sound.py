"""What comes out of the real `rtsep live`, through both hosts."""

import numpy as np
import pytest
from pytest import approx
from real_parts.allocations import AllocationCounter
from real_parts.jack_server import RATE, probe
from real_parts.live_process import RTSEP, THROUGH_PORTAUDIO, Live
from real_parts.signals import azimuth_of, click_db, hum, noise, panned
from scipy.signal import correlate

pytestmark = pytest.mark.xdist_group("jack")
HOSTS = {"PortAudio": ([], 16), "JACK": (["--order", 7, "--outputs", "hoa,objects,binaural"], 78)}


@pytest.fixture(scope="module", params=HOSTS)
def host(request, server, tmp_path_factory):
    """On a card with 16 outputs."""
    flags, channels = HOSTS[request.param]
    counter = AllocationCounter(tmp_path_factory.mktemp("counter"))
    program = THROUGH_PORTAUDIO if request.param == "PortAudio" else RTSEP
    flags = *flags, "--record", tmp_path_factory.mktemp("take")
    with Live(server, *flags, program=program, env=counter.environment) as live:
        assert ("for you to patch" in live.log) == (request.param == "JACK")
        live.channels, live.counter = channels, counter
        yield live


def test_the_client_is_named_rtsep_and_has_every_port(server, host):
    ports = server.connections()
    outputs = [ports[port] for port in ports if port.startswith("rtsep:out_")]
    assert len(outputs) == host.channels and ports["rtsep:in_3"] == ["system:capture_4"]
    if host.channels > 16:  # only the headphones reach the card
        assert outputs == [[]] * 76 + [["system:playback_1"], ["system:playback_2"]]


def test_first_order_is_the_input_delayed_by_the_reported_latency(server, host):
    signal = panned(noise(2), 60) + 0.2 * noise(2, seed=1, channels=4)
    with probe(server, signal, 4) as attached:
        output = attached.recording(len(signal))[: len(signal)]
    delay = np.argmax(correlate(output[:, 0], signal[:, 0])) - (len(signal) - 1)
    assert delay == host.latency == host.ask("/rtsep/status")[2]
    assert np.abs(output[delay:] - signal[:-delay]).max() < 1e-5


def test_a_jump_to_the_other_side_is_heard_in_time_and_does_not_click(server, host):
    with probe(server, panned(hum(), 90), 16) as attached:
        number = host.object_near(90)
        host.set("/rtsep/ambience/gain", -90)
        cue = (attached.frames + RATE) // 256 * 256
        attached.cues[cue] = lambda: host.set(f"/rtsep/object/{number}/azimuth", -90.0)
        output = attached.recording(cue + RATE // 2)
    host.set(f"/rtsep/object/{number}/follow", 1)
    host.set("/rtsep/ambience/gain", 0)
    due = cue + host.latency + RATE // 50
    assert azimuth_of(output[cue - 2000 : cue]) == approx(90, abs=3)
    assert azimuth_of(output[due - 240 : due]) == approx(-90, abs=3)
    switched = np.vstack([panned(hum(), 90)[:5000], panned(hum(), -90)[5000:]])
    assert click_db(output[cue - 2000 :]) < -80 < -30 < click_db(switched)


def test_samples_that_are_not_finite_never_come_out(server, host):
    signal = panned(noise(0.25), 0)
    signal[1000:1003, 1] = np.nan, np.inf, 3e38
    with probe(server, signal, host.channels) as attached:
        output = attached.recording(RATE // 2)
    assert np.isfinite(output).all() and output[-2000:].any()
    host.wait_for_line("not finite")
    host.wait_for_line(r"input 2 \(Y\) is clipping")
    host.wait_for_line(r"3 \(Z\).* silent")
    host.set("/rtsep/learn/reset")


def test_the_audio_thread_does_not_allocate(server, host):
    counter, pid = host.counter, host.process.pid
    with probe(server, panned(noise(1), -40) + panned(hum(), 100), 4) as attached:
        before, elsewhere = counter.on_audio_thread(pid), counter.elsewhere()
        for path in ("object/*/azimuth", "object/*/width", "rotation/*", "bypass", "learn/reset"):
            host.set(f"/rtsep/{path}", 1)
            attached.next(0.2)
        host.set("/rtsep/bypass", 0)
        host.object_near(-40)
        assert counter.on_audio_thread(pid) == before
    assert counter.elsewhere() > elsewhere
    assert before < 20  # libjack's and the loader's, as the thread starts
