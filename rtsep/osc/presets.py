"""The one folder in which remote controls may save and load presets."""

from __future__ import annotations

import re
from pathlib import Path

from rtsep.dsp.control.controls import Controls
from rtsep.dsp.control.parameters import ADDRESSES
from rtsep.dsp.errors import InputError
from rtsep.offline.control.preset import load_preset, save_preset

_NAME = re.compile(r"\w[\w .+-]{0,47}")
_CUE = re.compile(r"[0-9]+(\.[0-9]+)?+(?![^\W_])")
_SUFFIX = ".toml"


class PresetFolder:
    def __init__(self, folder: Path, controls: Controls) -> None:
        self.folder = folder
        self._controls = controls

    def names(self) -> list[str]:
        files = self.folder.glob(f"*{_SUFFIX}")
        return sorted(f.stem for f in files if _NAME.fullmatch(f.stem) and not f.is_symlink())

    def save(self, name: object, overwrite: bool = False) -> None:
        path = self._path(name)
        if path.exists() and not overwrite:
            raise InputError(f"preset {name!r} exists: choose another name, or add 1 to replace it")
        self.folder.mkdir(parents=True, exist_ok=True)
        save_preset(path, self._controls.snapshot(), overwrite)

    def load(self, name: object) -> None:
        """Recall a preset. What it leaves out returns to its default, as at the start."""
        path = self._path(name)
        if not path.is_file() and (cues := self._of_cue(path.stem)):
            if len(cues) > 1:
                raise InputError(f"cue {path.stem} fits {' and '.join(cues[:3])}: rename one")
            path = self._path(cues[0])
        if not path.is_file():
            raise InputError(f"there is no preset {name!r}: save it first")
        wanted = Controls()
        for address, values in load_preset(path):
            wanted.set(address, *values)
        for address, (parameter, _) in ADDRESSES.items():
            base, values = address.removesuffix(parameter.path), wanted.get(address)
            if parameter.path in ("azimuth", "elevation") and wanted.get(f"{base}follow")[0]:
                continue  # it would pull a following object aside for a moment
            if values:
                self._controls.set(address, *values, upright=True)
            elif parameter.path == "pin":
                self._controls.set(f"{base}unpin")

    def _of_cue(self, cue: str) -> list[str]:
        """The presets that start with this number, as "02 Ballad" does with 2."""
        if not _CUE.fullmatch(cue):
            return []
        starts = {name: _CUE.match(name) for name in self.names()}
        return [name for name, start in starts.items() if start and float(start[0]) == float(cue)]

    def _path(self, name: object) -> Path:
        if isinstance(name, int | float) and not isinstance(name, bool) and 0 <= name < 1e7:
            name = f"{name:.7g}"  # the digits that a 32-bit float holds
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(
                f"{name!r:.60} is no preset name: use up to 48 letters, digits, spaces and . + - _"
            )
        path = self.folder / f"{name.removesuffix(_SUFFIX)}{_SUFFIX}"
        if path.is_symlink():
            raise InputError(f"preset {name!r} is a link: put the file itself in the folder")
        return path
