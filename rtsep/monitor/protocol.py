"""What the page and the server say to each other, as JSON.

The server sends one greeting, then frames. The page answers each frame with ACKNOWLEDGEMENT, and
sends orders:

| Order | Meaning |
|---|---|
| [address, value...] | With the addresses of the /rtsep tree. It is a gesture of its own |
| ["begin", id] | Opens a gesture. A page may have several open, one for each finger |
| ["in", id, address, value...] | An order that belongs to that gesture |
| ["end", id], ["cancel", id] | Makes it one step of the history, or takes it back |
| ["choose", key, index] | Changes a plug-in's set-up |

An order that would lose something is answered with a question. With a 1 added it is carried out.
"""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from rtsep.dsp.control.controls import checked
from rtsep.dsp.control.parameters import (
    ADDRESSES,
    MAX_NAME_LENGTH,
    MAX_OBJECTS,
    OBJECT_PARAMETERS,
    ROOT,
    SCENE_PARAMETERS,
)
from rtsep.dsp.errors import InputError
from rtsep.dsp.soundcheck.lessons import ENOUGH_S
from rtsep.dsp.track.energy_map import MAP_POINTS
from rtsep.live.session.session import Session
from rtsep.live.session.sound_check import OF_A_LESSON
from rtsep.mixer.consent import NeedsConsent
from rtsep.mixer.folder import MAX_FILE_NAME_LENGTH
from rtsep.mixer.history import Gesture, within
from rtsep.mixer.notices import Notice, lesson_advice, notices
from rtsep.osc.dialects import native

ACKNOWLEDGEMENT = "seen"
_FILE_LIST_S = 1.0
_MOST_GESTURES = 16
MISMATCH = "the page and rtsep do not match: reload the page"


class Conversation:
    """With one page. A frame holds only the parts that have changed since the last."""

    def __init__(self, session: Session) -> None:
        self.session, self._mixer = session, session.mixer
        self._parameters = native.parameters(session.mixer, upright=True)
        self._tree = self._parameters.copy()
        for branch in (native.files, native.runaway, native.loudness, native.history):
            self._tree |= branch(session.mixer)
        self._folders = [f for f in (session.mixer.presets, session.mixer.venues) if f]
        self._sent: dict[str, Any] = {"news": session.mixer.history.news}
        self._orders = 0
        self._gestures: dict[int, Gesture] = {}
        self._outcomes: list[dict[str, Any]] = []
        self._lists_due_s = 0.0

    def greeting(self) -> dict[str, Any]:
        rig, daw = self.session.rig, self._mixer.daw
        kind = "Plug-in" if daw else f"Order {rig.settings.order}"
        return {
            "scene": [asdict(parameter) for parameter in SCENE_PARAMETERS],
            "object": [asdict(parameter) for parameter in OBJECT_PARAMETERS],
            "count": MAX_OBJECTS,
            "nameLength": MAX_NAME_LENGTH,
            "fileNameLength": MAX_FILE_NAME_LENGTH,
            "enoughS": ENOUGH_S,
            "folders": [folder.kind for folder in self._folders],
            "points": np.round(MAP_POINTS, 3).tolist(),
            "choices": [choice._asdict() for choice in daw.choices] if daw else [],
            "inputs": [*dict.fromkeys(rig.input_names)],
            "spots": rig.settings.used_spots,
            "title": f"{kind} · {rig.route.sample_rate / 1000:g} kHz",
        }

    def frame(self) -> dict[str, Any]:
        """`orders` counts those carried out, so that the page knows which values are still old."""
        session, history, status = self.session, self._mixer.history, self.session.status()
        energy = np.nan_to_num(session.processor.energy_map()[1])
        values = {address: e.read() for address, e in self._parameters.items() if e.read}
        parts: dict[str, Any] = {
            "energy": np.rint(99 * energy).astype(int).tolist(),
            "lessons": self._lessons(),
            "notices": [asdict(notice) for notice in self._notices(status.warnings)],
            "history": history.labels(),
            "news": history.news,
            "current": {folder.kind: folder.current() for folder in self._folders},
        }
        if daw := self._mixer.daw:
            parts["setup"] = {"output": daw.output, "chosen": daw.chosen()}
        if time.monotonic() >= self._lists_due_s or parts["news"] != self._sent["news"]:
            self._lists_due_s = time.monotonic() + _FILE_LIST_S
            parts["files"] = {f.kind: (f.names(), f.deleted()) for f in self._folders}
        outcomes, self._outcomes = self._outcomes, []
        return {
            "orders": self._orders,
            "outcomes": outcomes,
            "values": self._changed(values),
            "heard": [asdict(heard) for heard in session.processor.objects],
            "status": asdict(status),
            **self._changed(parts),
        }

    def obey(self, text: str) -> None:
        """Carry out one order. The next frame tells of a failure, and of a file's success."""
        self._orders += 1
        try:
            match json.loads(text):
                case ["begin", int(key)] if len(self._gestures) < _MOST_GESTURES:
                    self._gestures.setdefault(key, Gesture(self._mixer.history))
                case ["in", int(key), str(address), *values] if key in self._gestures:
                    with within(self._gestures[key]):
                        self._carry_out(address, values)
                case ["end", int(key)] if key in self._gestures:
                    self._gestures.pop(key).end()
                case ["cancel", int(key)] if key in self._gestures:
                    self._gestures.pop(key).cancel()
                case ["choose", str(name), int(index)] if self._mixer.daw:
                    self._mixer.daw.choose(name, index)
                case [str(address), *values]:
                    with self._mixer.history.gesture(loose=True):
                        self._carry_out(address, values)
                case _:
                    raise InputError(MISMATCH)
        except OSError as error:
            cure = "check that folder, or start with another --preset-folder"
            cause = f"cannot use {error.filename} ({error.strerror}): {cure}"
            self._tell(error=cause if error.filename else str(error))
        except (ValueError, RecursionError) as error:
            self._tell(error=str(error))
        self._show_hands()

    def close(self) -> None:
        """What a page did stays, also if it has gone in the middle of a drag."""
        while self._gestures:
            self._gestures.popitem()[1].end()
        self._show_hands()

    def _show_hands(self) -> None:
        if self._mixer.daw:
            self._mixer.daw.hold(self, bool(self._gestures))

    def _carry_out(self, address: str, values: list[object]) -> None:
        if address not in self._tree or not (write := self._tree[address].write):
            raise InputError(MISMATCH)
        try:
            if address.endswith("/pin"):
                azimuth, elevation = map(float, checked(address, *values[:2]))
                if values[2:] != [1]:
                    self._mixer.pins.check(ADDRESSES[address][1], (azimuth, elevation))
                write(azimuth, elevation)
            else:
                write(*values)
        except NeedsConsent as doubt:
            self._tell(order=[address, *values], question=doubt.question)
        else:
            if address.startswith(native.FILES):
                self._tell(order=[address, *values[:1]])
                self._lists_due_s = 0.0

    def _tell(self, **outcome: object) -> None:
        self._outcomes = [*self._outcomes[-3:], outcome]

    def _notices(self, warnings: list[str]) -> Iterator[Notice]:
        """The host's come first, and of those the one of a level that ran away."""
        for index, warning in enumerate(warnings):
            text = f"{warning[:1].upper()}{warning[1:]}."
            if index == 0 and self._mixer.ran_away():
                yield Notice("alarm", text, "Resume", ((f"{ROOT}/resume",),))
            elif not warning.startswith(OF_A_LESSON):
                yield Notice("warning", text)
        yield from notices(self._mixer)

    def _lessons(self) -> list[dict[str, Any]]:
        """`kept` is the lesson in force, which is not the last one if that was cancelled."""
        if not self._mixer.venues:
            return []
        check = self._mixer.venues.check
        taught, unsaved, advice = check.taught(), check.unsaved(), lesson_advice(check)
        return [
            {
                **asdict(lesson),
                "kept": (kept := taught.get(lesson.number)) and asdict(kept),
                "unsaved": lesson.number in unsaved,
                "advice": advice[lesson.number],
            }
            for lesson in check.learner.lessons()
        ]

    def _changed(self, current: dict[str, Any]) -> dict[str, Any]:
        changed = {key: value for key, value in current.items() if self._sent.get(key) != value}
        self._sent |= changed
        return changed
