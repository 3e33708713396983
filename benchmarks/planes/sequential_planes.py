"""How well sequential mode, given poses, finds the planes of the rendered room and of a KITTI drive."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline

from ..common.report import Limits, data_folder, print_table
from .sequential_checks import coverage, kitti_drive, played, score_sequence, with_pose_errors
from .stereo_checks import DOWN, degrees_between, reliable

FRAMES = 100
ROOMS = {
    "pinhole": Scene(noise=2.0),
    "plumb_bob": Scene(noise=2.0, distortion="plumb_bob", seed=1),
    "rational_polynomial": Scene(noise=2.0, distortion="rational_polynomial", seed=2),
    "equidistant": Scene(noise=2.0, distortion="equidistant", seed=3),
    "noise of 6 grey levels": Scene(noise=6.0, seed=4),
    "10 frames a second": Scene(noise=2.0, rate=10.0, seed=5),
}


def print_rooms(limits: Limits) -> None:
    runs = [(name, scene, played(scene, FRAMES)) for name, scene in ROOMS.items()]
    room = ROOMS["pinhole"]
    runs.append(("poses off by 0.5°, mount by 3°", room, with_pose_errors(played(room, FRAMES), 0.5, 3)))
    rows = []
    for name, scene, frames in runs:
        score = score_sequence(scene, frames)
        worst = max(score.degrees, default=np.inf), 100 * max(score.distance_shares, default=np.inf)
        counts = f"{score.missed} of {score.missed + len(score.degrees)}", score.false, score.id_changes
        verdict = limits.verdict(score.missed == score.false == score.id_changes == 0)
        rows.append([name, *worst, *counts, f"{np.mean(score.box_moving):.0%}", verdict])
    header = ["Room", "Worst degrees", "Worst distance %", "Missed", "False", "Id changes", "Box moving", ""]
    print_table(f"Sequential with poses, {FRAMES} frames", header, rows)


def print_uncertainty(limits: Limits) -> None:
    rows = []
    for noise in (1, 3, 6):
        covered = coverage(range(100, 125), noise)
        share = float(np.mean(covered))
        rows.append([noise, len(covered), 100 * share, limits.verdict(0.85 <= share <= 0.99)])
    print_table("Truth inside the 95% region", ["Image noise", "Planes", "%", ""], rows)


def print_street(data: Path) -> None:
    pipeline = Pipeline(Config())
    results = [result for frame in kitti_drive(data) if (result := pipeline.process(frame))]
    level = [[s.plane for s in reliable(r) if degrees_between(s.plane.normal, DOWN) < 4] for r in results]
    heights = [planes[0].distance for planes in level if planes]
    spread = f"{min(heights):.2f} to {max(heights):.2f}" if heights else "none"
    others = sum(len(reliable(result)) for result in results) - sum(map(len, level))
    structures = [structure for result in results for structure in result.structures]
    moving = f"{sum(structure.moving for structure in structures)} of {len(structures)}"
    header = ["Pairs", "With reliable ground", "Metres", "Other reliable planes", "Marked moving"]
    print_table(
        "KITTI, left camera with poses", header, [[len(results), len(heights), spread, others, moving]]
    )


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    limits = Limits()
    print_rooms(limits)
    print_uncertainty(limits)
    if (data / "kitti").is_dir():
        print_street(data)
    else:
        print(f"\nkitti was skipped: it is not in {data}.")
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
