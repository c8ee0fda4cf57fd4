"""The objects' paths through a whole take, settled with what came before and after.

A seated player is quite still, and there from the first bar. Doubles are merged, glimpses dropped,
and walks smoothed both ways.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.learn.cloud import HEIGHT_SHARE
from rtsep.dsp.learn.lives import QUALITIES, SIGHTING, Life
from rtsep.dsp.learn.smoothing import smooth_path
from rtsep.dsp.learn.tracker import Tracker
from rtsep.dsp.learn.tracks import PAUSE_S
from rtsep.dsp.learn.tuning import Tuning
from rtsep.dsp.spatial.vectors import DEGREE

TUNING = Tuning()
SEAT_DEG = 0.1  # how well a seat is known, against a walk's sightings


def gaps_deg(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """As `cloud.gap_deg`, for arrays (..., 3)."""
    return np.linalg.norm((a - b) * [1, 1, HEIGHT_SHARE], axis=-1) / DEGREE


@dataclass
class Route:
    """An object's place, as knots between which it moves evenly."""

    life: Life
    steps: np.ndarray  # (knots,)
    directions: np.ndarray  # (knots, 3)
    since: float = -math.inf  # the step from which its number is its own

    def at(self, step: float) -> np.ndarray:
        after = min(int(np.searchsorted(self.steps, math.ceil(step))), len(self.steps) - 1)
        knots = slice(max(after - 1, 0), after + 1)
        place = np.array([np.interp(step, self.steps[knots], x) for x in self.directions[knots].T])
        return place / (np.linalg.norm(place) + 1e-12)

    def silent_s(self, step: float) -> float:
        """How far it is to the nearest phrase, before or after."""
        life = self.life
        begun = bisect_right(life.starts, step)
        before = step - life.ends[begun - 1] if begun else math.inf
        after = life.starts[begun] - step if begun < len(life.starts) else math.inf
        return min(max(min(before, after), 0) * life.step_s, 3600.0)


def plan_route(life: Life) -> Route:
    seen = np.frombuffer(life.walked, SIGHTING)
    steps, directions = [], []
    for before, after in zip([None, *life.stays], [*life.stays, None], strict=True):
        first = before.last if before else seen["step"].min(initial=after.first if after else 2**30)
        last = after.first if after else seen["step"].max(initial=first)
        own = seen[(seen["step"] >= first) & (seen["step"] <= last)]
        if len(own):
            places, variances = np.zeros((last + 1 - first, 3)), np.full(last + 1 - first, np.inf)
            places[own["step"] - first] = own["direction"]
            variances[own["step"] - first] = (TUNING.sighting_deg * DEGREE) ** 2 / own["strength"]
            for stay, end in ((before, 0), (after, -1)):
                if stay:
                    places[end], variances[end] = stay.seat, (SEAT_DEG * DEGREE) ** 2
            steps += [np.arange(first, last + 1)]
            directions += [smooth_path(places, variances, life.step_s)]
        if after:
            steps += [np.array([after.first, after.last])]
            directions += [np.tile(after.seat, (2, 1))]
    return Route(life, np.concatenate(steps), np.concatenate(directions))


def _merge_phrases(life: Life, double: Life) -> None:
    phrases = sorted(zip(life.starts + double.starts, life.ends + double.ends, strict=True))
    del life.starts[:], life.ends[:]
    for start, end in phrases:
        if life.ends and start <= life.ends[-1]:
            life.ends[-1] = max(life.ends[-1], end)
        else:
            life.starts.append(start)
            life.ends.append(end)


def _doubles(route: Route, other: Route) -> bool:
    """Whether it is nearly always where the other is."""
    steps = np.linspace(route.steps[0], route.steps[-1], 16)
    gaps = [gaps_deg(route.at(step), other.at(step)) for step in steps]
    near_deg = TUNING.apart_deg if route.life.ended or other.life.ended else 0.0
    return bool(np.quantile(gaps, 0.8) < near_deg)


def settle(lives: list[Life]) -> list[list[Route]]:
    """The routes that each number takes, one after another."""
    kept: list[Route] = []
    for life in sorted(lives, key=lambda life: (not life.given, life.ended, -life.sightings)):
        if not life.stays and not life.walked:
            continue
        route = plan_route(life)
        twins = [other for other in kept if _doubles(route, other)]
        if twins and not life.given:
            _merge_phrases(twins[0].life, life)
        elif life.given or life.sightings >= TUNING.birth_sightings * (2 if life.ended else 1):
            kept.append(route)
    numbers: list[list[Route]] = [[] for _ in range(MAX_OBJECTS)]
    for route in sorted(kept, key=lambda route: route.life.birth):
        earlier = numbers[route.life.number]
        if earlier:
            last_heard = max(earlier[-1].life.ends[-1:], default=0)
            route.since = min(last_heard + PAUSE_S / route.life.step_s, route.steps[0])
        earlier.append(route)
    return numbers


class Paths:
    """Call `note` after each of a tracker's steps through a take, and then `place` at will."""

    def __init__(self, step_s: float) -> None:
        self._step_s, self._steps = step_s, 0
        self._lives: list[Life] = []
        self._living: dict[int, Life] = {}
        self._routes: list[list[Route]] | None = None

    def note(self, tracker: Tracker) -> None:
        for number, track in enumerate(tracker.tracks):
            life = self._living.get(number)
            if life and (life.birth != track["birth"] or not track["exists"]):
                self._living.pop(number).ended, life = True, None
            if track["exists"]:
                if not life:
                    life = self._living[number] = Life(number, int(track["birth"]), self._step_s)
                    self._lives.append(life)
                    self._look_back(life, tracker, track["direction"])
                life.note(self._steps, track)
        self._steps += 1

    def _look_back(self, life: Life, tracker: Tracker, place: np.ndarray) -> None:
        """It sounded before it was found, in the votes that it was found by."""
        archive, pooled = tracker.archive, tracker.archive.pooled.T
        near = (gaps_deg(pooled, place) < 2 * TUNING.peak_deg) & (archive.lasting > 0)
        ages = archive.filed[0]["steps"] - 1 - archive.steps
        for age in np.unique(ages[near & (ages > 0) & (ages <= self._steps)])[::-1]:
            own = near & (ages == age)
            pull = archive.lasting[own] @ pooled[own]
            strength = np.linalg.norm(pull) * math.exp(age * self._step_s / TUNING.lasting_s)
            if strength > 0.03:
                life.hear(self._steps - age)
                life.see(self._steps - age, min(strength, 1), pull / np.linalg.norm(pull))

    def place(self, tracker: Tracker, time_s: float) -> None:
        """Set a tracker's objects as they are at a time of the take. Pinned ones stay put."""
        if self._routes is None:
            self._routes = settle(self._lives)
        step, pins = (
            time_s / self._step_s - 0.5,
            tracker.tracks["direction"][tracker.tracks["pinned"]],
        )
        for track, routes in zip(tracker.tracks, self._routes, strict=True):
            route = next((route for route in routes[::-1] if route.since <= step), None)
            if route is None:
                track["exists"], track["silent_s"], track["presence"] = track["pinned"], 0.0, 1.0
                continue
            life, place = route.life, route.at(step)
            for name, value in zip(QUALITIES, life.qualities, strict=True):
                track[name] = value
            if track["pinned"] and gaps_deg(place, track["direction"]) > TUNING.apart_deg:
                track["silent_s"], track["presence"] = 0.0, 1.0  # pinned since the survey
                continue
            track["silent_s"] = route.silent_s(step)
            track["presence"] = math.exp(-track["silent_s"] / PAUSE_S)
            if not track["pinned"]:
                track["exists"] = life.given or (gaps_deg(pins, place) > TUNING.apart_deg).all()
                track["birth"], track["direction"] = life.birth, place
                track["velocity"] = (route.at(step + 1) - place) / self._step_s
                track["walking"] = np.abs(track["velocity"]).max() > 1e-6
