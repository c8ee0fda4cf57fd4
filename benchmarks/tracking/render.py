"""Turn the scenes that `draw.py` describes into sound.

    python benchmarks/tracking/render.py SCENES.toml FOLDER

Each scene becomes a folder with mix.wav (AmbiX) and truth.npz, which holds the dry signals as
`direct` and ten directions a second of each source as `paths`.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import lfilter, oaconvolve

from rtsep.dsp.spatial.aformat import SPEED_OF_SOUND_M_S

RATE = 48_000
PATH_STEP = RATE // 10
DIRECT_SAMPLES = RATE // 400  # either side of a measured response's first peak
DIFFUSE = 1 / np.sqrt([1, 3, 3, 3])


def load(file: Path) -> np.ndarray:
    samples, rate = soundfile.read(file, dtype="float32")
    return soxr.resample(samples, rate, RATE)


def towards(angles_deg: np.ndarray) -> np.ndarray:
    azimuth, elevation = np.radians(angles_deg).T
    flat = np.cos(elevation)
    return np.stack([flat * np.cos(azimuth), flat * np.sin(azimuth), np.sin(elevation)], axis=-1)


def ambix(directions: np.ndarray) -> np.ndarray:
    return np.insert(directions[..., [1, 2, 0]], 0, 1, axis=-1)


def convolved(signal: np.ndarray, response: np.ndarray) -> np.ndarray:
    return oaconvolve(np.float32(signal)[:, None], np.float32(response), axes=0)


def performance(root: Path, plays: dict[str, str], frames: int) -> np.ndarray:
    signal = np.zeros(frames, np.float32)
    for start_s, text in plays.items():
        name, span = text.split()
        first, last = (round(float(seconds) * RATE) for seconds in span.split("-"))
        place = signal[int(start_s) * RATE :][: last - first]
        piece = load(root / name)[first:last][: len(place)]
        place[: len(piece)] += piece / piece.std()
    return signal


def mirror_images(room: dict, direction: np.ndarray) -> np.ndarray:
    """A shoebox's response (Allen and Berkley), with walls that absorb as Eyring's formula says."""
    size, microphone = np.array(room["size"]), np.array(room["microphone"])
    source, reach = microphone + room["distance"] * direction, room["t60"] * SPEED_OF_SOUND_M_S
    offsets, bounces = [], []
    for length, at, origin in zip(size, source, microphone, strict=True):
        cells = np.arange(-int(reach / length), int(reach / length) + 1)
        offsets.append((cells + cells % 2) * length + at * (-1.0) ** cells - origin)
        bounces.append(np.abs(cells))
    rays = np.stack(np.meshgrid(*offsets), axis=-1).reshape(-1, 3)
    lengths, orders = np.linalg.norm(rays, axis=1), sum(np.meshgrid(*bounces)).ravel()
    wall = np.exp(-0.161 / (4 * np.sum(1 / size) * room["t60"]) * 1.3)  # a shoebox decays slower
    signs = np.where(orders > 2, (-1.0) ** orders, 1)
    gains = ambix(rays / lengths[:, None]).T * signs * wall**orders * room["distance"] / lengths
    delays = np.round((lengths - lengths.min()) / SPEED_OF_SOUND_M_S * RATE).astype(int)
    return np.stack([np.bincount(delays, g)[: int(room["t60"] * RATE)] for g in gains], axis=1)


def measured(file: Path, azimuth_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """The response, turned so that its direct sound comes from the azimuth, and that direction."""
    response = load(file)
    peak = np.flatnonzero(np.abs(response[:, 0]) > 0.5 * np.abs(response[:, 0]).max())[0]
    response = response[max(peak - DIRECT_SAMPLES, 0) :]
    spectra = np.fft.rfft(response[: min(peak, DIRECT_SAMPLES) + DIRECT_SAMPLES], RATE // 100, 0)
    y, z, x = (spectra[2:40, 0].conj() @ spectra[2:40, 1:]).real  # 200 Hz to 4 kHz
    turn = np.radians(azimuth_deg) - np.arctan2(y, x)
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    response[:, [3, 1]] = response[:, [3, 1]] @ rotation.T
    return response, towards(np.array([azimuth_deg, np.degrees(np.arctan2(z, np.hypot(x, y)))]))


def walking(signal: np.ndarray, path: np.ndarray, room: dict) -> np.ndarray:
    """Each tenth of a second has its own response, and fades into the next."""
    image = np.zeros((len(signal) + 2 * RATE, 4))
    padded, fade = np.pad(signal, PATH_STEP), np.hanning(2 * PATH_STEP)
    for step, direction in enumerate(path):
        at = step * PATH_STEP
        piece = convolved(padded[at : at + len(fade)] * fade, mirror_images(room, direction))
        image[at : at + len(piece)] += piece
    return image[PATH_STEP:]


def clapping(frames: int, rng: np.random.Generator) -> np.ndarray:
    """An audience behind the microphone, in as much reverberation, with unit power in W."""
    claps = frames * 100 // RATE
    seats = towards(rng.uniform((90, -15), (270, 15), (25, 2)))
    field = np.zeros((frames, 4))
    field[rng.integers(frames, size=claps)] = ambix(rng.choice(seats, claps))
    field = oaconvolve(field, rng.standard_normal((200, 1)) * np.logspace(0, -2, 200)[:, None])
    tail = rng.standard_normal((RATE // 2, 4)) * np.logspace(0, -3, RATE // 2)[:, None]
    field = (
        field[:frames]
        + convolved(field[:, 0], tail * DIFFUSE / np.linalg.norm(tail[:, 0]))[:frames]
    )
    return field / field[:, 0].std()


def render(scene: dict, root: Path, folder: Path, rng: np.random.Generator) -> None:
    frames, dry, paths = scene["seconds"] * RATE, [], []
    mix = rng.standard_normal((frames, 4)) * DIFFUSE * 10 ** (scene.get("noise_db", -50) / 20)
    for source in scene["sources"]:
        signal, steps = performance(root, source["plays"], frames), frames // PATH_STEP
        if "response" in source:
            response, direction = measured(root / source["response"], source["azimuth"])
            path, image = np.tile(direction, (steps, 1)), convolved(signal, response)
        else:
            knots = np.transpose(source.get("path") or [source["at"]])
            along = np.linspace(0, knots.shape[1] - 1, steps)
            path = towards(np.transpose([np.interp(along, range(len(k)), k) for k in knots]))
            if np.ptp(path, axis=0).any():
                image = walking(signal, path, scene["room"])
            else:
                image = convolved(signal, mirror_images(scene["room"], path[0]))
        mix += image[:frames] / image[:frames][signal != 0, 0].std()
        dry.append(signal)
        paths.append(path)
    for start_s, at in scene.get("coughs", {}).items():
        cough = lfilter([1], [1, -0.9], rng.standard_normal(RATE // 3)) * np.geomspace(
            1, 0.05, RATE // 3
        )
        heard = convolved(
            2 * cough / cough.std(), mirror_images(scene["room"], towards(np.array(at)))
        )
        mix[int(start_s) * RATE :][: len(heard)] += heard
    for start_s, end_s in scene.get("applause", []):
        mix[start_s * RATE : end_s * RATE] += 2 * clapping((end_s - start_s) * RATE, rng)
    folder.mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / "mix.wav", 0.02 * mix, RATE, "FLOAT")
    np.savez(folder / "truth.npz", direct=dry, paths=paths)


def main() -> None:
    description, out = map(Path, sys.argv[1:])
    scenes = tomllib.loads(description.read_text())
    root = description.parent / scenes.pop("data")
    for seed, (name, scene) in enumerate(scenes.items()):
        render(scene, root, out / name, np.random.default_rng(seed))


if __name__ == "__main__":
    main()
