"""The sound check as the user sees it: how each lesson went, what is unsaved, and the ways back."""

from __future__ import annotations

import mmap
import time
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING

from rtsep.dsp.control.controls import Controls, Value
from rtsep.dsp.control.parameters import ADDRESSES
from rtsep.dsp.errors import InputError
from rtsep.dsp.soundcheck.venue import in_part
from rtsep.mixer.history import Edit, is_wanted, note
from rtsep.mixer.strips import (
    OBJECT_NUMBERS,
    Heard,
    Place,
    degrees_apart,
    object_address,
    places,
    title,
)

if TYPE_CHECKING:
    from rtsep.dsp.soundcheck.lessons import Lesson

SAME_PLAYER_DEG = 7.0  # two lessons this near cannot be told apart by direction
_TAKEN_OVER_DEG = 20.0  # a lesson ends an object that was found within less than this
_ENDING_S = 1.0  # the learner ends a lesson at its next step, and may be late


@dataclass(frozen=True)
class Learner:
    """How a host reaches its engine. `restore` loads a part of a venue."""

    lessons: Callable[[], Sequence[Lesson]]
    objects: Callable[[], Sequence[Heard]]
    save: Callable[[], bytes]
    restore: Callable[[bytes], None]


@dataclass(frozen=True)
class Saved:
    """The venue that was last loaded or saved, and its taught objects as `taught` gave them."""

    name: str = ""
    taught: dict[int, Lesson | None] = field(default_factory=dict)


class SoundCheck:
    def __init__(self, controls: Controls, learner: Learner) -> None:
        self.controls, self.learner = controls, learner
        self.saved = Saved()
        self._earlier: dict[int, Lesson | None] = {}  # lessons that the engine no longer tells of
        self._under_way: dict[int, _Objects] = {}
        controls.watchers.append(self._watch)

    def taught(self) -> dict[int, Lesson | None]:
        """The taught objects, each with the lesson that made it, unless a venue did."""
        return {
            lesson.number: (
                lesson
                if lesson.heard_s and not (lesson.listening or lesson.silent)
                else self._earlier.get(lesson.number)
            )
            for lesson in self.learner.lessons()
            if lesson.taught
        }

    def unsaved(self) -> list[int]:
        """The objects that were taught since the venue was loaded or saved."""
        return [n for n, own in self.taught().items() if own and own != self.saved.taught.get(n)]

    def twins(self) -> Iterator[tuple[int, int]]:
        """Pairs of taught objects that seem to be one player. A venue may hold two so near."""
        heard, taught = places(self.learner.objects()), self.taught()
        for one, other in combinations(sorted(heard.keys() & taught.keys()), 2):
            is_new = taught[one] or taught[other]
            if is_new and degrees_apart(heard[one], heard[other]) < SAME_PLAYER_DEG:
                yield one, other

    def teaching(self) -> list[int]:
        return [n for n in OBJECT_NUMBERS if self.controls.get(object_address(n, "teach"))[0]]

    def await_lessons(self) -> None:
        """Return when all that was taught is in the engine."""
        deadline_s = time.monotonic() + _ENDING_S
        while listening := [own.number for own in self.learner.lessons() if own.listening]:
            if listening[0] in self.teaching() or time.monotonic() > deadline_s:
                raise InputError(
                    f"{title(self.controls, listening[0])} is still being taught, and would be "
                    "left out: finish or cancel the lesson, then save"
                )
            time.sleep(0.01)

    def replace_all(self, label: str, load: Callable[[], None], saved: Saved) -> None:
        """Have `load` replace every object. Lessons end with that."""
        before = self._way_back(self, OBJECT_NUMBERS, label)
        load()
        for number in self.teaching():
            self.controls.set(object_address(number, "cancel"))
        if before:
            note(self, before)
        self.saved, self._earlier = saved, {}

    def note_object(self, number: int) -> None:
        """Let the undo of another edit bring this object back too."""
        if before := self._note(number, "pin", ""):
            before.is_act, before.is_gradual = False, True

    def take_over_from(self, old: SoundCheck) -> None:
        self.saved, self._earlier = old.saved, old.taught()

    def _watch(self, address: str, values: tuple[Value, ...]) -> None:
        parameter, number = ADDRESSES[address]
        if parameter.path == "teach" and not values[0]:
            self._close(number)
        elif parameter.path == "teach" and number not in self.teaching():
            for other in tuple(self._under_way):
                self._close(other)
            self._earlier = self.taught()
            if before := self._note(
                number, "teach", f"the lesson of {title(self.controls, number)}"
            ):
                self._under_way[number] = before
        elif parameter.path == "cancel":
            self._close(number, is_cancelled=True)
        elif parameter.path == "forget" and number in self.taught():
            self._note(number, "forget", f"forgetting {title(self.controls, number)}")
        elif parameter.path == "learn/reset":
            self.replace_all("the reset", lambda: None, Saved())

    def _close(self, number: int, is_cancelled: bool = False) -> None:
        if before := self._under_way.pop(number, None):
            before.came_to_nothing = is_cancelled or not self.learner.lessons()[number - 1].heard_s

    def _note(self, number: int, act: str, label: str) -> _Objects | None:
        if before := self._way_back((number, act), [number], label):
            note((number, act), before)
        return before

    def _way_back(self, subject: Hashable, numbers: Collection[int], label: str) -> _Objects | None:
        try:
            return self._as_they_are(numbers, label) if is_wanted(subject) else None
        except InputError:  # a plug-in that is not running has nothing to give
            return None

    def _as_they_are(self, numbers: Collection[int], label: str = "") -> _Objects:
        venue, heard = _off_the_heap(self.learner.save()), places(self.learner.objects())
        return _Objects(self, set(numbers), venue, heard, self.taught(), self.saved, label)


def _off_the_heap(data: bytes) -> mmap.mmap:
    """Venues that leave the history would leave gaps in the heap, which grows for a whole show."""
    pages = mmap.mmap(-1, len(data))
    pages[:] = data
    return pages


@dataclass(eq=False)
class _Objects(Edit):
    """All objects as they were, of which those with these `numbers` are to be put back."""

    check: SoundCheck
    numbers: set[int]
    venue: mmap.mmap
    heard: dict[int, Place]
    taught: dict[int, Lesson | None]
    saved: Saved
    label: str = ""
    came_to_nothing: bool = False

    def revert(self) -> Edit | None:
        check = self.check
        for number in self.numbers.intersection(check.teaching()):
            is_own = check._under_way.get(number) is self
            check.controls.set(object_address(number, "cancel"))
            if is_own:
                return None
        now = check._as_they_are(self.numbers)
        numbers = self.numbers | self._taken_over(now.heard)
        check.learner.restore(in_part(self.venue[:], numbers, self.taught))
        check._earlier = now.taught | {n: self.taught.get(n) for n in numbers}
        if len(self.numbers) == len(OBJECT_NUMBERS):
            check.saved = self.saved
        return replace(now, numbers=numbers)

    def is_withdrawn(self) -> bool:
        return self.came_to_nothing

    def _taken_over(self, now: dict[int, Place]) -> set[int]:
        """The found objects that ours have replaced since. Their strips get their players back."""
        ours = [now[number] for number in self.numbers if number in now]
        return {
            number
            for number, place in self.heard.items()
            if number not in now and number not in self.taught
            if any(degrees_apart(place, own) < _TAKEN_OVER_DEG for own in ours)
        }
