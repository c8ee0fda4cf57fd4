"""Draw stage scenes at random, and write their descriptions as TOML.

    python benchmarks/tracking/draw.py RECORDINGS SCENES.toml --seed 1 --count 24 [--walkers 8]
        [--pairs 8]

RECORDINGS has dry solo clips in `long/`, named GROUP_PLAYER.flac, where the clips of a group belong
together and the group `speech` holds talkers; and first-order AmbiX responses in `rooms/`, named
ROOM_NUMBER.flac. `render.py` turns the descriptions into sound.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

SECONDS = 20
WALK_SECONDS = 12
TURN_S = 4  # of a talker on a panel
CHECK_S = 8


def grouped(folder: Path) -> dict[str, list[Path]]:
    groups = defaultdict(list)
    for file in sorted(folder.glob("*.flac")):
        groups[file.stem.split("_")[0]].append(file)
    return groups


def name_of(file: Path) -> str:
    return f"{file.parent.name}/{file.name}"


def excerpt(file: Path, share: float, seconds: float) -> str:
    """`share` of the way from the earliest possible start to the latest."""
    start = round(share * max(soundfile.info(file).duration - seconds - 0.1, 0), 1)
    return f"{name_of(file)} {start}-{round(start + seconds, 1)}"


def draw_players(rng: np.random.Generator, clips: dict[str, list[Path]], most: int) -> list[dict]:
    """An ensemble, talkers at once, or a panel that takes turns."""
    kind = rng.choice([*clips, "panel"])
    files = list(rng.permutation(clips["speech" if kind == "panel" else kind]))
    count = min(rng.integers(2, 4 if kind == "speech" else 6), len(files), most)
    share, players = rng.random(), []
    for number, file in enumerate(files[:count]):
        plays = {0: excerpt(file, share, SECONDS)}
        if kind == "panel":
            starts = range(number * (TURN_S - 1), SECONDS - 2, count * (TURN_S - 1))
            plays = {start: excerpt(file, rng.random(), TURN_S) for start in starts}
        players.append({"check": excerpt(file, (share + 0.5) % 1, CHECK_S), "plays": plays})
    return players


def draw_room(rng: np.random.Generator, longest_t60_s: float) -> dict:
    t60 = rng.uniform(0.25, longest_t60_s)
    size = np.array([7, 5.5, 3]) * (0.7 + 1.5 * t60) * rng.uniform(0.9, 1.2, 3)
    microphone = [*(size[:2] * rng.uniform(0.42, 0.58, 2)), rng.uniform(1.3, 1.9)]
    return {
        "size": size.round(1).tolist(),
        "microphone": np.round(microphone, 1).tolist(),
        "t60": round(t60, 2),
        "distance": round(rng.uniform(1.0, 1.5) + t60, 1),
    }


def draw_stage(rng: np.random.Generator, clips: dict, rooms: dict) -> dict:
    """Seated players, 25° to 70° apart, in a measured room or a simulated one."""
    measured = rng.random() < 0.5
    responses = list(rng.permutation(rooms[rng.choice(list(rooms))]))
    players = draw_players(rng, clips, len(responses) if measured else 5)
    gaps = rng.uniform(25, 70) * rng.uniform(1, 1.15, len(players))
    azimuths = (np.cumsum(gaps) + rng.uniform(0, 360)) % 360 - 180
    height = rng.uniform(-20, 5)
    for number, player in enumerate(players):
        if measured:
            player |= {"response": name_of(responses[number]), "azimuth": round(azimuths[number])}
        else:
            player["at"] = [round(azimuths[number]), round(height + rng.uniform(-5, 5))]
    scene = {"seconds": SECONDS, "noise_db": int(rng.integers(-50, -24)), "sources": players}
    if rng.random() < 0.2:
        scene["applause"] = [[14, 18]]
    if not measured:  # somebody coughs, at 9 s, beside the players
        beside = round(azimuths[0] - 60)
        scene |= {"room": draw_room(rng, 1.0), "coughs": {9: [beside, 0]}}
    return scene


def draw_pair(rng: np.random.Generator, clips: dict) -> dict:
    """Two players 16° to 22° apart, one above the other or side by side."""
    players, first = draw_players(rng, clips, 2), rng.uniform((-180, -5), (180, 10))
    slant, apart = rng.uniform(0, np.pi), rng.uniform(16, 22)
    second = first - apart * np.array([np.cos(slant), np.sin(slant)])
    for player, at in zip(players, (first, second), strict=True):
        player["at"] = at.round().tolist()
    return {"seconds": SECONDS, "sources": players, "room": draw_room(rng, 0.6)}


def draw_walk(rng: np.random.Generator, clips: dict, number: int) -> dict:
    """Two players: they cross, meet and turn back, part, or one passes the other's seat."""
    files = [rng.choice(clips[group]) for group in rng.choice(list(clips), 2, replace=False)]
    middle, reach = rng.uniform(-180, 180), rng.uniform(45, 85, 2)
    paths = [
        [(-reach[0], reach[0]), (reach[1], -reach[1])],
        [(-reach[0], 0, -reach[0]), (reach[1], 0, reach[1])],
        [(-reach[0], reach[0]), (0, 0)],
        [(30, 30 + reach[0]), (-30, -30 - reach[1])],
    ][number % 4]
    players = [
        {
            "plays": {0: excerpt(file, rng.random(), WALK_SECONDS)},
            "path": [[round(middle + azimuth), 0] for azimuth in path],
        }
        for file, path in zip(files, paths, strict=True)
    ]
    return {"seconds": WALK_SECONDS, "sources": players, "room": draw_room(rng, 0.4)}


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(v)}" for key, v in value.items()) + " }"
    if isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + "".join(f"  {as_toml(v)},\n" for v in value) + "]"
    return json.dumps(value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=24)
    parser.add_argument("--walkers", type=int, default=0)
    parser.add_argument("--pairs", type=int, default=0)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    clips, rooms = grouped(args.recordings / "long"), grouped(args.recordings / "rooms")
    scenes = {f"stage{n:02}": draw_stage(rng, clips, rooms) for n in range(args.count)}
    scenes |= {f"walk{n:02}": draw_walk(rng, clips, n) for n in range(args.walkers)}
    scenes |= {f"pair{n:02}": draw_pair(rng, clips) for n in range(args.pairs)}
    lines = [f"data = {as_toml(str(args.recordings.resolve()))}"]
    for name, scene in scenes.items():
        lines += ["", f"[{name}]", *(f"{key} = {as_toml(v)}" for key, v in scene.items())]
    args.out.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
