"""The transport: a thread that plays the project to a listener, and all that it can be told."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.engine.processor import SILENCE_DB, HeardObject
from rtsep.dsp.engine.settings import Settings
from rtsep.dsp.errors import InputError
from rtsep.dsp.spatial.head import Hrirs
from rtsep.dsp.spatial.layouts import LAYOUTS
from rtsep.dsp.studio.analysis import PAGE_STEPS
from rtsep.dsp.track.energy_map import MAP_POINTS
from rtsep.editor.sound.cursor import Cursor, Heads, SharedTake, peaks_db
from rtsep.editor.sound.glow import WINDOW_S, WINDOWS, glow_of
from rtsep.editor.sound.listener import Listener
from rtsep.offline.files.takes.take import Take
from rtsep.offline.project.document import Project
from rtsep.offline.project.playback import Playback
from rtsep.offline.rendering.outputs.mixes import BinauralMix
from rtsep.offline.rendering.timeline import Stretch

SHORTEST_LOOP_S = 0.5  # the next lap's engine needs time to run up
SEAM_S = 0.003  # the fade at each end of a loop
GLOW_S = 0.3  # from one look at the directions to the next
FALL_DB = 30.0  # of the meters, per second


class Player:
    """Its methods are for any thread. `project` gives the one to play at each block."""

    def __init__(
        self, take: Take, settings: Settings, hrirs: Hrirs | None, project: Callable[[], Project]
    ) -> None:
        self._take, self._project, self._rate = SharedTake(take), project, take.sample_rate
        self._settings = replace(settings, layouts=(LAYOUTS["stereo"],), images=False)
        self._heads = Heads(*(BinauralMix(n, self._rate, hrirs) for n in (settings.order, 1)))
        self.is_playing = self.is_original = self.has_speakers = False
        self.frame = 0  # that is being heard
        self.loop: range | None = None
        self.fault = ""
        self.objects: list[HeardObject] = []
        self.moved: dict[int, tuple[float, float]] = {}
        self._peaks_db = np.full(settings.input_channels + MAX_OBJECTS + 3, SILENCE_DB)
        self._peaks_at_s = self._glow_at_s = 0.0
        self._glow, self._glow_span = np.zeros(len(MAP_POINTS)), range(0)
        self._listener: Listener | None = None
        self._cursor: Cursor | None = None
        self._target: int | None = 0  # a frame to jump to
        self._next_lap: tuple[int, Future[Cursor]] | None = None
        self._is_closed, self._changed = False, threading.Condition()
        self._helper = ThreadPoolExecutor(1, "editor")
        self._spare: Future[Playback] | None = None
        self._thread = threading.Thread(target=self._run, name="player", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join()
        self._helper.shutdown(cancel_futures=True)

    def play(self, is_on: bool) -> None:
        with self._changed:
            if self.is_playing and not is_on:
                self.seek(self.frame)
            elif is_on and not self.is_playing:
                if self.loop and self.frame not in self.loop:
                    self.seek(self.loop.start)
                elif self.frame >= self._take.take.frames - 1 or self.fault:
                    self.seek(self.frame if self.fault else 0)
            self.is_playing = is_on
            self._changed.notify()

    def seek(self, frame: int) -> None:
        with self._changed:
            self._target = self.frame = min(max(frame, 0), self._take.take.frames)
            if self._listener:
                self._listener.jump()
            self._changed.notify()

    def set_loop(self, loop: range | None) -> None:
        if loop is not None and len(loop) < SHORTEST_LOOP_S * self._rate:
            raise InputError(f"a loop needs {SHORTEST_LOOP_S} s or more: select a longer stretch")
        with self._changed:
            self.loop = loop
            if loop and self.is_playing and self.frame not in loop:
                self.seek(loop.start)

    def use_speakers(self, is_on: bool) -> None:
        with self._changed:
            self.has_speakers = is_on
            self.seek(self.frame)

    def notice_change(self) -> None:
        """Of the project. While it plays it sees that by itself."""
        with self._changed:
            self._changed.notify()

    def attach(self, listener: Listener) -> None:
        """One page hears the sound: the last that has asked for it."""
        with self._changed:
            if self._listener:
                self._listener.drop()
                self.seek(self.frame)
            self._listener = listener

    def detach(self, listener: Listener) -> None:
        with self._changed:
            if listener is self._listener:
                self._listener = None
                self.play(False)

    def report(self, listener: Listener, played: int, waiting: int) -> None:
        with self._changed:
            frame = listener.report(played, waiting)
            self.frame = self.frame if frame is None or listener is not self._listener else frame
            self._changed.notify()

    def show_glow_of(self, span: range) -> None:
        """Of an empty one: of where it is playing."""
        self._glow_span = span
        self._helper.submit(self._look_around)

    def energy_map(self) -> tuple[np.ndarray, np.ndarray]:
        return MAP_POINTS, self._glow

    def peaks_db(self) -> list[float]:
        """Falling: of the input's channels, the objects, the ambience, the bed, and the output."""
        fallen = self._peaks_db - FALL_DB * (time.monotonic() - self._peaks_at_s)
        return np.maximum(fallen, SILENCE_DB).round(1).tolist()

    def _run(self) -> None:
        while True:
            with self._changed:
                if not (self._spare or self._has_work()):
                    self._spare = self._helper.submit(Playback, self._settings)
                self._changed.wait_for(self._has_work)
                if self._is_closed:
                    return
                target, self._target = self._target, None
            try:
                self._step(target)
            except InputError as error:  # a damaged page, or a disk that has gone
                self.fault, self.is_playing, self._cursor = str(error), False, None

    def _has_work(self) -> bool:
        if self._is_closed or self._target is not None:
            return True
        if self._cursor and self._cursor.project is not self._project():
            return True
        listener = self._listener
        if not (self.is_playing and self._cursor and listener):
            return False
        is_over = self._cursor.frame >= self._take.take.frames and not self.loop
        return listener.has_played_all if is_over else listener.is_hungry

    def _step(self, target: int | None) -> None:
        project, cursor = self._project(), self._cursor
        if target is not None or cursor is None:
            self._look_at(self._go_over_to(self._new_cursor(target or 0)))
            self.fault = ""
        elif cursor.project is not project:
            is_rearranged = cursor.project.document.edits != project.document.edits
            if not cursor.follow(project) or (is_rearranged and not self.is_playing):
                self.seek(self.frame)
        elif cursor.frame >= self._take.take.frames and not self.loop:
            with self._changed:
                self.frame = cursor.frame
                self.play(False)
        else:
            self._play_block(cursor, self.loop)

    def _go_over_to(self, cursor: Cursor) -> Cursor:
        if self._cursor:
            self._cursor.close()
        self._cursor = cursor
        return cursor

    def _new_cursor(self, frame: int) -> Cursor:
        with self._changed:
            spare, self._spare = self._spare, None
        engine = spare.result() if spare and not spare.cancel() else Playback(self._settings)
        heads = None if self.has_speakers else self._heads
        cursor = Cursor(engine, self._project(), self._take, heads, frame)
        cursor.run_up()
        return cursor

    def _play_block(self, cursor: Cursor, loop: range | None) -> None:
        start, frames = cursor.frame, self._take.take.frames
        if start >= frames and loop:
            return self.seek(loop.start)
        sound, stretch = cursor.play(self.is_original)
        loop = loop if loop and start in loop else None
        sound = sound[: (loop.stop if loop else frames) - start]
        if loop:
            at = start + np.arange(len(sound))
            seam = np.minimum(at - loop.start + 1, loop.stop - at) / (SEAM_S * self._rate)
            sound = sound * np.minimum(seam, 1)[:, None]
        cursor.frame = start + len(sound)
        with self._changed:
            if self._target is None and self._listener:
                self._listener.give(sound, cursor.frame)
        self._meter(cursor, stretch)
        self._look_at(cursor)
        if loop:
            self._go_round(cursor, loop)

    def _go_round(self, cursor: Cursor, loop: range) -> None:
        """A second engine waits at the loop's start, so that there is no gap."""
        if not self._next_lap or self._next_lap[0] != loop.start:
            self._next_lap = loop.start, self._helper.submit(self._new_cursor, loop.start)
        if cursor.frame >= loop.stop:
            ready, self._next_lap = self._next_lap[1].result(), None
            fits = ready.heads is cursor.heads and ready.follow(self._project())
            self._go_over_to(ready if fits else self._new_cursor(loop.start))

    def _look_at(self, cursor: Cursor) -> None:
        engine, now_s = cursor.engine, time.monotonic()
        self.objects, self.moved = engine.objects, engine.moved(cursor.placed)
        if now_s > self._glow_at_s + GLOW_S or not self.is_playing:
            self._glow_at_s = now_s
            self._helper.submit(self._look_ahead, cursor)
            if not self._glow_span:
                self._helper.submit(self._look_around)

    def _meter(self, cursor: Cursor, stretch: Stretch) -> None:
        sounds = cursor.input_at(stretch), stretch.objects, stretch.ambience[:, :1]
        now = np.concatenate(list(map(peaks_db, sounds)))
        now = np.append(now, [now[-1] + cursor.engine.bed_share_db, peaks_db(stretch.hoa).max()])
        self._peaks_db, self._peaks_at_s = np.maximum(now, self.peaks_db()), time.monotonic()

    def _look_ahead(self, cursor: Cursor) -> None:
        """Have the analysis's next page unpacked before the sound needs it."""
        analysis = cursor.project.analysis
        number = (cursor.frame + 2 * self._rate) // cursor.engine.step // PAGE_STEPS
        if number < len(analysis):
            analysis.page(number)
            analysis.checkpoint(number)

    def _look_around(self) -> None:
        size, span, cursor = int(WINDOW_S * self._rate), self._glow_span, self._cursor
        if not (span or self.is_playing):
            span = range(self.frame - self._rate // 2, self.frame + self._rate)
        if span:
            starts = np.unique(np.linspace(span.start, span.stop - size, WINDOWS).astype(int))
            starts = starts[(starts >= 0) & (starts < self._take.take.frames)]
            windows = [self._take.read(int(start), size) for start in starts]
        else:
            blocks = list(cursor.recent) if cursor else []
            windows = [b[at : at + size] for b in blocks for at in range(0, len(b), size)]
        windows = [window for window in windows if len(window) == size][-WINDOWS:]
        self._glow = glow_of(windows, self._settings.input.matrix, self._rate)
