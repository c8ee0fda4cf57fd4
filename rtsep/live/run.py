"""`rtsep live` from its options to its exit code."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
import webbrowser
from contextlib import ExitStack, closing, suppress

from rtsep.dsp.engine.stream import is_compiled
from rtsep.dsp.runtime.jit import is_cached
from rtsep.live import recorder
from rtsep.live.audio.cycle import run_cycle
from rtsep.live.options import LiveOptions
from rtsep.live.rig import plan_rig
from rtsep.live.session import Session
from rtsep.live.terminal import View, clock, on_enter, say, summary
from rtsep.live.worker import Worker
from rtsep.monitor.access import listen_for_pages
from rtsep.offline.control.preset import load_preset
from rtsep.offline.extras import require
from rtsep.offline.files.sofa import load_sofa
from rtsep.osc.server import OscServer, listen_for_osc, resolve_peer

EXIT_FAILED = 1
STALL_S = 3.0  # a host that delivers nothing for this long is gone
_TICK_S = 0.05
_VIEW_INTERVAL_S = 0.2
# A busy Python thread holds the GIL this long, and the OSC thread needs it for every message.
_SWITCH_INTERVAL_S = 0.0002


def run_live(options: LiveOptions) -> int:
    """Run until Ctrl-C or SIGTERM, or until the audio host dies."""
    with ExitStack() as resources:
        if options.record:
            recorder.check_folder(options.record)
        preset = load_preset(options.preset) if options.preset else []
        hrirs = load_sofa(options.sofa) if options.sofa else None
        renderer = resolve_peer(options.adm_out) if options.adm_out else None
        listener = resources.enter_context(
            listen_for_osc(options.osc_host, options.osc_port, options.osc_reply_port)
        )
        if options.monitor is not None:
            require("aiohttp", "monitor")
            page_socket = resources.enter_context(
                listen_for_pages(options.monitor_host, options.monitor)
            )
        rig = plan_rig(options, resources)

        if not (is_compiled() and is_cached(run_cycle)):
            say("Compiling for this computer. This happens once, and takes up to a minute.")
        session = Session(options, rig, hrirs)
        for address, values in preset:
            session.mixer.controls.set(address, *values)
        osc = OscServer(listener, session.mixer, options.osc_reply_port)
        session.router = osc.router
        if renderer:
            osc.router.feedback.add_renderer(renderer)
        url = None
        if options.monitor is not None:
            from rtsep.monitor.server import MonitorServer

            url = resources.enter_context(closing(MonitorServer(page_socket, session))).url
        return _perform(session, osc, url)


def _perform(session: Session, osc: OscServer, url: str | None) -> int:
    signals = _catch_signals()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()  # or each full collection would walk the compiler's objects, and hold up OSC
    try:
        session.start()
    except BaseException:
        session.close_host()
        session.close()
        raise
    session.workers["osc"] = Worker("osc", osc.step, _TICK_S, persistent=True)
    _announce(session, osc, url)
    if url and session.options.open_browser:
        _open_browser(url)
    on_enter(session.resume)
    view = View(session)
    session.workers["view"] = Worker("view", view.step, _VIEW_INTERVAL_S)

    host_lives = _watch(session, signals)
    if host_lives:
        session.fade_out()
    host_closed = host_lives and session.close_host()
    session.close()
    view.close()
    exit_code = _report(session, host_lives)
    if not host_closed:
        os._exit(exit_code)  # PortAudio's own exit handler would wait for the dead server
    return exit_code


def _open_browser(url: str) -> None:
    """Not on a Linux console, where a text browser would take over the terminal."""
    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()


def _catch_signals() -> list[int]:
    """A list that fills when the user wants to stop. A closed terminal counts, unless nohup."""
    caught: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, lambda number, _: caught.append(number))
    return caught


def _watch(session: Session, signals: list[int]) -> bool:
    """Wait for the end. False if the audio host is gone."""
    frames, idle_ticks = 0, 0  # ticks, not the clock: this process may itself have been suspended
    while not signals:
        time.sleep(_TICK_S)
        idle_ticks = idle_ticks + 1 if session.frames == frames else 0
        frames = session.frames
        if not session.host.is_alive or idle_ticks * _TICK_S >= STALL_S:
            return False
    return True


def _announce(session: Session, osc: OscServer, url: str | None) -> None:
    options, rig, status = session.options, session.rig, session.status()
    route = rig.route
    say(f"Audio:   {route.description} at {route.sample_rate} Hz")
    say(f"Input:   {rig.input_description}")
    say(f"Output:  {rig.outputs.description}")
    if not route.fits:
        say(f"         on the JACK ports {session.host.name}:out_0 and up, for you to patch")
    device = f"about {status.device_latency_ms:.0f} ms" if status.device_latency_ms else "more"
    engine = f"{status.latency_samples} samples ({status.latency_ms:.1f} ms)"
    say(f"Latency: {engine}, and {device} in the device")
    say(f"OSC:     {osc.host} port {osc.port}, answers to port {options.osc_reply_port}")
    if url:
        say(f"Monitor: {url}")
    if options.record:
        say(f"Take:    {options.record}")
    for warning in rig.file.warnings if rig.file else ():
        say(f"Warning: {warning}")
    say("On air. Ctrl-C stops.")


def _report(session: Session, host_lives: bool) -> int:
    say(summary(session.status()))
    if (take := session.recorder) and take.seconds:
        say(f"Recorded {clock(take.seconds)} in {take.folder}; {recorder.REPLAY} there renders it.")
    problems = list(session.failures())
    if not host_lives:
        problems.append("the audio device or server is gone: restore it, and start rtsep again")
    for problem in problems:
        with suppress(OSError):
            print(f"rtsep: {problem}", file=sys.stderr, flush=True)
    return EXIT_FAILED if problems else 0
