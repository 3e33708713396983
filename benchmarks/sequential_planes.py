"""How well sequential mode, given poses, finds the planes of the rendered room and of a KITTI drive."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline

from .datasets import DEFAULT_DATA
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


def rooms() -> bool:
    print("| Room | Worst angle | Worst distance | Missed | False | Id changes | Box marked moving |")
    print("|---|---|---|---|---|---|---|")
    runs = [(name, scene, played(scene, FRAMES)) for name, scene in ROOMS.items()]
    scene = ROOMS["pinhole"]
    runs.append(
        ("poses off by 0.5° each, mount by 3°", scene, with_pose_errors(played(scene, FRAMES), 0.5, 3))
    )
    passed = True
    for name, scene, frames in runs:
        score = score_sequence(scene, frames)
        print(
            f"| {name} | {max(score.degrees, default=np.inf):.2f}° "
            f"| {max(score.distance_shares, default=np.inf):.1%} "
            f"| {score.missed} of {score.missed + len(score.degrees)} | {score.false} | {score.id_changes} "
            f"| {np.mean(score.box_moving):.0%} |"
        )
        passed &= score.missed == score.false == score.id_changes == 0
    return passed


def uncertainty() -> bool:
    print("\n| Image noise | Planes | Truth inside the 95% region (limits 85% to 99%) |\n|---|---|---|")
    passed = True
    for noise in (1.0, 3.0, 6.0):
        covered = coverage(range(100, 125), noise)
        print(f"| {noise:.0f} | {len(covered)} | {np.mean(covered):.1%} |")
        passed &= bool(0.85 <= np.mean(covered) <= 0.99)
    return passed


def street(data: Path) -> None:
    pipeline = Pipeline(Config())
    results = [result for frame in kitti_drive(data) if (result := pipeline.process(frame))]
    level = [[s.plane for s in reliable(r) if degrees_between(s.plane.normal, DOWN) < 4] for r in results]
    heights = [planes[0].distance for planes in level if planes]
    spread = (
        "{:.2f} m ({:.2f} to {:.2f})".format(*np.percentile(heights, [50, 0, 100])) if heights else "none"
    )
    others = sum(len(reliable(result)) for result in results) - sum(map(len, level))
    structures = [structure for result in results for structure in result.structures]
    print("\n| KITTI pairs | With reliable ground | Its distance | Other reliable planes | Marked moving |")
    print("|---|---|---|---|---|")
    moving = f"{sum(structure.moving for structure in structures)} of {len(structures)}"
    print(f"| {len(results)} | {len(heights)} | {spread} | {others} | {moving} |")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    data = parser.parse_args(argv).data
    passed = rooms() & uncertainty()
    if (data / "kitti").is_dir():
        street(data)
    else:
        print(f"\nKITTI was skipped: it is not in {data}.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
