"""Moving objects in real and generated clips, beside two OpenCV baselines, in accuracy and CPU time."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ..common.report import Limits, data_folder, print_table
from .baseline import clustered_outliers
from .clips import Clip, Score, ours, scored
from .films import FILMS

MODELS = "fundamental", "affine_fundamental"
METHODS = {
    **{model: partial(ours, model=model) for model in MODELS},
    "OpenCV, H": partial(clustered_outliers, planar=True),
    "OpenCV, F": partial(clustered_outliers, planar=False),
}
FLOORS = {
    "drive": (55, 90),
    "vehicles": (80, 80),
    "creatures": (60, 70),
    "fixed": (45, 90),
    "traffic": (65, 90),
}  # recall, precision
FILM_FLOORS = 85, 95
MOST_PHANTOMS = 0.03  # in a frame of a static clip
MOST_ROOM_PHANTOMS = 0.1
MOST_SWITCHES = 10
SLOWEST = 3.0  # times a clip's median
MEASURES = ["Recall", "Precision", "Phantoms a frame", "Id switches"]


def measures(score: Score) -> list[object]:
    recall, precision, switches = (
        f"{share:.0f}" for share in (score.recall, score.precision, score.switches)
    )
    return [recall, precision, score.phantoms, switches]


def reaches(score: Score, floors: tuple[int, int]) -> bool:
    return score.recall >= floors[0] and score.precision >= floors[1] and score.switches <= MOST_SWITCHES


def real_clips(folder: Path, limits: Limits) -> None:
    rows, times = [], []
    for group in [*FLOORS, "static"]:
        scores: dict[str, list[Score]] = {name: [] for name in METHODS}
        # Clip by clip, so that a change in the machine's load falls on all methods.
        for clip in map(Clip.read, sorted((folder / group).iterdir())):
            for name, method in METHODS.items():
                scores[name].append(scored(method, clip))
        totals = {name: sum(each, Score()) for name, each in scores.items()}
        for name, total in totals.items():
            holds = reaches(total, FLOORS[group]) if group in FLOORS else total.phantoms <= MOST_PHANTOMS
            rows.append([group, name, *measures(total), limits.verdict(holds) if name in MODELS else ""])
        for model in MODELS:
            mean, theirs = (1000 * np.mean(totals[name].seconds) for name in (model, "OpenCV, H"))
            slowest = max(max(each.seconds) / np.median(each.seconds) for each in scores[model])
            holds = slowest <= SLOWEST and (mean <= theirs or group != "vehicles")
            times.append([group, model, mean, theirs, mean / theirs, slowest, limits.verdict(holds)])
    print_table("Real clips", ["Clips", "Method", *MEASURES, "Limit"], rows)
    header = ["Clips", "Model", "Mean", "OpenCV, H", "Ratio", "Slowest over median", "Limit"]
    print_table("Milliseconds of CPU time a frame", header, times)


def static_rooms(folder: Path, limits: Limits) -> None:
    """Harder than the static clips: near door frames, and stripes behind slats."""
    rows = []
    for room in sorted(folder.glob("*/rgb")):
        images = [cv2.imread(str(path), 0) for path in sorted(room.iterdir())]
        clip = Clip(images, [np.zeros_like(images[0])] * len(images))
        phantoms = {name: scored(method, clip).phantoms for name, method in METHODS.items()}
        holds = max(phantoms[model] for model in MODELS) <= MOST_ROOM_PHANTOMS
        rows.append([room.parent.name, *phantoms.values(), limits.verdict(holds)])
    if rows:
        print_table("Phantoms a frame in static rooms", ["Room", *METHODS, "Limit"], rows)


def main(argv: Sequence[str] | None = None) -> int:
    data, limits = data_folder(argv, __doc__), Limits()
    cv2.setNumThreads(1)
    scores = {name: scored(METHODS["affine_fundamental"], film.clip()) for name, film in FILMS.items()}
    rows = [
        [name, *measures(score), limits.verdict(reaches(score, FILM_FLOORS))]
        for name, score in scores.items()
    ]
    print_table("Generated clips", ["Clip", *MEASURES, "Limit"], rows)
    if not (data / "moving_objects").is_dir():
        print(f"\nThe real clips were not run: {data} has no folder moving_objects.")
        return limits.status or 2
    real_clips(data / "moving_objects", limits)
    static_rooms(data / "sequential_planes", limits)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
