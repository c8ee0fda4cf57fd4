"""TOML as people type it: any case, units, decimal commas, and words without quotes."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtsep.dsp.errors import InputError
from rtsep.offline.control.text import folded, read_text, shown

Keys = tuple[str, ...]

_TOKEN = re.compile(
    r"""(?P<text>"{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)"""
    r"""|[^"'#\[\]{}=,;\n]+|.""",
    re.DOTALL,
)
# A word or number that TOML would refuse: TRUE, off, -3,5 or -6 dB. Quoted, it reaches our parser.
_BARE = re.compile(r"[\w+−–.,°－＋．-][\w+−–.,°－＋． -]*")


class Document:
    """`values` are by their keys, tables first. What was typed without quotes may be text."""

    def __init__(self, path: Path, limit_bytes: int, version: int, kind: str) -> None:
        self._path = path
        written = read_text(path, limit_bytes)
        if not written.strip():
            raise InputError(f"{path}, line 1: the file is empty: start with version = {version}")
        self._text = _quoted(written)
        try:
            self.values = dict(_leaves(tomllib.loads(self._text)))
        except (ValueError, RecursionError) as error:
            where = re.search(r"at line (\d+)", str(error))
            line = int(where[1]) if where else written.rstrip().count("\n") + 1
            content = shown(written.split("\n")[line - 1])
            cause = str(error).partition(" (at ")[0]
            raise InputError(
                f"{path}, line {line}: {content} is not TOML ({cause}): "
                "write key = value or [table], and start notes with #"
            ) from error
        # The version comes first: a newer file is bound to have keys that are unknown here.
        for keys in [keys for keys in self.values if folded("/".join(keys)) == "version"]:
            if folded(stated := str(self.values.pop(keys))) not in (
                f"{version}{end}" for end in ("", ".0", ",0")
            ):
                with self.blamed(keys):
                    raise InputError(
                        f"this rtsep reads {kind} of version {version}, not {shown(stated)}: "
                        "update it"
                    )

    @contextmanager
    def blamed(self, keys: Keys) -> Iterator[None]:
        """Puts the file and the line of `keys` before the message of an InputError."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}, line {self._line_of(keys)}: {error}") from error

    def _line_of(self, keys: Keys) -> int:
        """The first line by which `keys` is defined; tomllib keeps no positions."""
        lines = self._text.split("\n")
        for count, line in enumerate(lines, 1):
            if keys[-1] in line or line.strip().endswith("]"):
                with suppress(tomllib.TOMLDecodeError):
                    if keys in dict(_leaves(tomllib.loads("\n".join(lines[:count])))):
                        return count
        return len(lines)


def _quoted(text: str) -> str:
    """The same lines, with quotes around the values that need them."""
    tokens = [
        match[0] if match["text"] else match[0].replace("\N{NO-BREAK SPACE}", " ")
        for match in _TOKEN.finditer(text)
    ]
    pieces, value = [], ""
    brackets: list[str] = []  # open ones; a list in which a semicolon comes has decimal commas
    is_value = False
    for index, token in enumerate([*tokens, "\n"]):
        is_decimal_comma = token == "," and brackets[-1:] in ([], [";"])
        if is_value and (is_decimal_comma or token[0] not in "\"'#[]{}=,;\n"):
            value += token
            continue
        pieces += [_quoted_value(value), "," if token == ";" and brackets else token]
        value = ""
        if token == "=":
            is_value = True
        elif token in ("[", "{") and is_value:
            brackets.append(";" if _has_semicolon(tokens, index) else token)
        elif token in ("]", "}") and brackets:
            brackets.pop()
        if token in ("{", ",", "\n", "]", "}"):
            is_value = brackets[-1:] in (["["], [";"])
    return "".join(pieces[:-1])


def _has_semicolon(tokens: list[str], opening: int) -> bool:
    for index in range(opening + 1, len(tokens)):
        if tokens[index] in (";", "[", "]"):
            return tokens[index] == ";"
    return False


def _quoted_value(value: str) -> str:
    bare = value.strip()
    return f'"{bare}"' if _BARE.fullmatch(bare) else value


def _leaves(table: dict[str, object], keys: Keys = ()) -> Iterator[tuple[Keys, object]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*keys, key))
        else:
            yield (*keys, key), value
