"""Measures sequential planes against the rendered room. The tests and the benchmark share these."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene, circling
from imaxfs_ros.demo.summary import LEAST_COVERAGE, findings
from imaxfs_ros.pipeline.pipeline import Pipeline, analyse
from imaxfs_ros.vision.frame import Frame, Pose

from ..common.stereo_data import kitti_pairs
from .stereo_checks import within_95_percent

WARM_UP = 5  # frames in which the camera has not yet gone far enough to see a plane


@dataclass
class SequenceScore:
    """Errors are those of the planes that cover a tenth of the image."""

    degrees: list[float] = field(default_factory=list)
    distance_shares: list[float] = field(default_factory=list)
    missed: int = 0
    false: int = 0  # reliable planes that are not within 3 degrees and 5% of the surface behind them
    id_changes: int = 0
    covered: list[bool] = field(default_factory=list)  # for every reliable plane
    box_moving: list[bool] = field(default_factory=list)  # for every pair


def score_sequence(
    scene: Scene, frames: Iterable[Frame], every: int = 1, config: Config | None = None
) -> SequenceScore:
    """Follows all the frames, and fits and scores one in `every`."""
    pipeline, score, ids = Pipeline(config or Config()), SequenceScore(), {}
    for index, frame in enumerate(frames):
        job = pipeline.prepare(frame)
        if job is None or index < WARM_UP or index % every:
            continue
        found = findings(scene, pipeline.finish(analyse(job)))
        wanted = {
            truth.id for truth in scene.planes(index) if truth.coverage >= LEAST_COVERAGE and not truth.moving
        }
        score.box_moving.append(any(finding.truth.moving and finding.structure.moving for finding in found))
        for finding in found:
            structure, truth = finding.structure, finding.truth
            if not (structure.plane and structure.plane.reliable):
                continue
            score.false += not finding.accurate
            score.covered.append(within_95_percent(structure.plane, truth))
            if truth.id in wanted:
                wanted.remove(truth.id)
                score.degrees.append(finding.angle_error)
                score.distance_shares.append(finding.distance_error)
                score.id_changes += ids.get(truth.id, structure.id) != structure.id
                ids[truth.id] = structure.id
        score.missed += len(wanted)
    return score


def played(scene: Scene, count: int) -> Iterable[Frame]:
    return (scene.frames(index)[0] for index in range(count))


def with_pose_errors(frames: Iterable[Frame], degrees: float, mount_degrees: float) -> Iterable[Frame]:
    """Each pose turned at random by `degrees` an axis, on a camera mounted askew by `mount_degrees`."""
    random = np.random.default_rng(0)
    for frame in frames:
        error = Rotation.from_rotvec(np.radians(random.normal((mount_degrees, 0, 0), degrees))).as_matrix()
        yield replace(frame, pose=Pose(frame.pose.rotation @ error, frame.pose.position))


def coverage(seeds: Iterable[int], noise: float = 2.0) -> list[bool]:
    """Whether the truth is in each plane's 95% region, over rooms of other textures and starting points."""
    covered = []
    for seed in seeds:
        scene = Scene(
            noise=noise, seed=seed, rate=10.0, path=lambda s, start=0.67 * seed: circling(start + s)
        )
        covered += score_sequence(scene, played(scene, 16), every=5, config=Config(matcher="flow")).covered
    return covered


def kitti_drive(data: Path) -> list[Frame]:
    """The left camera's frames, with their poses."""
    poses = np.loadtxt(data / "kitti" / "poses.txt").reshape(-1, 3, 4)
    pairs = kitti_pairs(data)
    return [
        replace(left, pose=Pose(pose[:, :3], pose[:, 3]))
        for (left, _), pose in zip(pairs, poses, strict=False)
    ]
