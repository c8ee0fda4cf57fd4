"""`rtsep evaluate`: BSS Eval figures of stems against references."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

CRITERIA = ("sdr", "sir", "sar", "isr")


def evaluate(
    estimates: Annotated[
        list[Path], typer.Argument(metavar="STEMS...", help="The separated files, or their folder.")
    ],
    reference: Annotated[
        list[Path],
        typer.Option(
            "--reference", "-r", metavar="PATH", help="A true source or a folder; repeatable."
        ),
    ],
    images: Annotated[
        bool,
        typer.Option("--images", help="Use the image criteria, with ISR, for mono files too."),
    ] = False,
    taps: Annotated[
        int, typer.Option(metavar="N", help="Length of the filter that counts as no distortion.")
    ] = 512,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Score stems against references: SDR, SIR and SAR, and ISR for images, in dB."""
    import numpy as np

    from rtsep.cli.terminal import printable, terminal
    from rtsep.offline.scoring import bss_eval
    from rtsep.offline.scoring.files import read_comparison
    from rtsep.offline.scoring.table import Table, figure

    true, found = read_comparison(reference, estimates)
    lengths = [len(signal.samples) for signal in (*true, *found)]
    with terminal() as screen:
        for signal in (*true, *found):
            for warning in signal.warnings:
                screen.warn(warning)
        if min(lengths) < max(lengths):
            screen.warn(f"the files differ in length: scoring the first {min(lengths):,} samples")
    arrays = [np.stack([signal.samples[: min(lengths)] for signal in s]) for s in (true, found)]
    if arrays[0].shape[2] == 1 and not images:
        arrays = [array[..., 0] for array in arrays]
    scores = bss_eval.evaluate(arrays[0], arrays[1], taps)

    results: list[dict[str, Any]] = [
        {
            "reference": str(signal.path),
            "estimate": None if score.estimate is None else str(found[score.estimate].path),
            **{name: value for name in CRITERIA if not math.isnan(value := getattr(score, name))},
        }
        for signal, score in zip(true, scores, strict=True)
    ]
    if as_json:
        typer.echo(json.dumps(results, indent=2))
        return
    is_images = arrays[0].ndim == 3
    criteria = CRITERIA if is_images else CRITERIA[:-1]
    rows = [["reference", "estimate", *map(str.upper, criteria)]]
    for result in results:
        names = (printable(Path(result[key] or "none").name) for key in ("reference", "estimate"))
        rows.append([*names, *(figure(result.get(name, math.nan)) for name in criteria)])
    means = (np.mean([result[name] for result in results if name in result]) for name in criteria)
    rows.append(["mean", "", *(figure(float(mean)) for mean in means)])
    typer.echo(Table(f"BSS Eval for {'images' if is_images else 'sources'}, in dB", rows).text())
