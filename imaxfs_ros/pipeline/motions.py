"""The step that keeps state before the planes: tracks, the motions among them, and the camera's own."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Bools
from ..config import Config
from ..vision.camera.view import View
from ..vision.checks.findings import Finding
from ..vision.checks.given_poses import OdometryCheck, TravelCheck
from ..vision.frame import Pose
from ..vision.objects.finder import BACKGROUND, MotionFinder, Motions
from ..vision.objects.measuring import measured
from ..vision.odometry.keyframes import Keyframes
from ..vision.odometry.odometer import Odometer, is_rigid
from ..vision.odometry.odometry import Odometry
from ..vision.tracking.tracker import Tracker
from ..vision.tracking.tracks import Tracks
from .objects import with_objects
from .result import PairResult, Status, fitted_result

POINTS_PER_TRACK = 5  # times `max_tracks`, where objects are sought: a small one needs its dozen points
CROWDED = "as many things move as max_structures allows, and the smallest may be left out: raise it"


@dataclass(frozen=True)
class Placed:
    """The fields of a result that its tracks give."""

    motions: PairResult | None = None  # in which an id is still a key: the same for the same object
    odometry: Odometry | None = None
    lost: str = ""
    pose: Pose | None = None
    pose_is_given: bool = False
    world_frame: str = ""
    in_base: Pose | None = None
    reference_age: int = 1
    pose_miss: float = 0.0
    doubts: tuple[str, ...] = ()
    unproven: bool = False  # no plane is to be trusted yet, though nothing is known to be wrong

    def applied_to(self, result: PairResult) -> PairResult:
        fields: dict[str, Any] = vars(self) | {"doubts": tuple(dict.fromkeys(result.doubts + self.doubts))}
        if fields.pop("unproven"):
            fields["structures"] = tuple(
                replace(each, plane=each.plane and each.plane.withheld()) for each in result.structures
            )
        if result.stereo and result.calibration.startswith("no planes: ") and result.doubts and self.motions:
            # The images have refuted the calibration that the tracks' depth rests on.
            fields |= {
                "motions": None,
                "odometry": None,
                "lost": result.calibration.removeprefix("no planes: "),
            }
            fields |= {} if self.pose_is_given else {"pose": None}
        return replace(result, **fields)


@dataclass(frozen=True)
class Moved:
    """What a frame's tracks show."""

    placed: Placed
    tracks: Tracks | None = None  # None in a first frame
    moving: Bools | None = None  # for each of them
    findings: tuple[Finding, ...] = ()
    needs_dense_depth: bool = True


class MotionStep:
    def __init__(self) -> None:
        self._tracker, self._keyframes, self._odometer = Tracker(), Keyframes(), Odometer()
        self._travel_check, self._odometry_check = TravelCheck(), OdometryCheck()
        self._finder = MotionFinder(itertools.count(BACKGROUND + 1))
        self._given_world: str | None = (
            None  # once a pose was given, ours never stands in: it has another world
        )

    def update(self, views: Sequence[View], config: Config, lone: bool) -> Moved:
        moved = self._moved(views, config, lone)
        tracks, placed, keyframes = moved.tracks, moved.placed, self._keyframes
        if config.mode != "sequential":
            dense = keyframes.needs_dense_depth(tracks, placed.odometry, views[0].header.stamp_ns, config)
        elif tracks and config.finds_planes and not (placed.unproven or moved.findings):
            dense = keyframes.one_camera_needs_dense_depth(tracks, placed.reference_age, config)
        else:
            keyframes.forget_dense_depth()
            dense = True
        return replace(moved, needs_dense_depth=dense)

    def note_pose_jump(self) -> None:
        self._travel_check.note_jump()

    def _moved(self, views: Sequence[View], config: Config, lone: bool) -> Moved:
        view, one_camera = views[0], config.mode == "sequential"
        if not one_camera and not (view.has_image and all(each.camera for each in views)):
            return Moved(self._placed(view, config, None, None))
        started, most = (
            time.perf_counter(),
            config.max_tracks * (POINTS_PER_TRACK if config.finds_objects else 1),
        )
        tracks = self._tracker.follow(views, config, most, self._finder.step)
        if tracks is None:
            return Moved(self._placed(view, config, None, None) if one_camera else self._first(view, config))
        tracked = time.perf_counter()
        found = self._finder.find(tracks, config)
        # Between two photographs, things may have moved too far to be followed.
        missed = (lone and not (config.finds_objects and any(found.keys))) or (
            tracks.baseline and not (found.step or found.hidden)
        )
        # Over dropped frames, windows may have changed their look too much for their sigmas.
        if found.step and self._tracker.is_bridging:
            missed = missed or not is_rigid(tracks, found.background(), found.step)
        if missed and not tracks.jumped and config.matcher != "flow":
            tracks = self._tracker.rematched(config)
            found = self._finder.find(tracks, config)
        age = 1 if one_camera and not config.finds_planes else self._keyframes.age(tracks, config)
        odometry = None if one_camera else self._odometer.advance(tracks, found.background(), found.step, age)
        motions = _described(tracks, found)
        motions = replace(motions, match_seconds=tracked - started, fit_seconds=time.perf_counter() - tracked)
        placed = self._placed(view, config, motions, odometry)
        placed = replace(placed, reference_age=age, pose_miss=self._keyframes.pose_miss / tracks.focal)
        if config.finds_objects and len(found.keys) >= config.max_structures:
            placed = replace(placed, doubts=(*placed.doubts, CROWDED))
        # One camera's planes rest on the poses, and a rig's do not.
        finding = self._travel_check.finding(tracks, age) if one_camera and config.finds_planes else None
        if one_camera and not lone and self._travel_check.awaits_proof(tracks, age):
            placed = replace(placed, unproven=True)
        return Moved(placed, tracks, found.moving(len(tracks)), (finding,) if finding else ())

    def _first(self, view: View, config: Config) -> Placed:
        motions = PairResult(Status.TOO_FEW_MATCHES, view.header, view.header, view.header, image=view.image)
        odometry = self._odometer.start(view.in_base, self._tracker.points_with_depth())
        return self._placed(view, config, replace(motions, calibration=view.calibration), odometry)

    def _placed(
        self, view: View, config: Config, motions: PairResult | None, own: Odometry | str | None
    ) -> Placed:
        """`own` is our odometry, or the cause why it is lost."""
        odometry, lost = (None, own) if isinstance(own, str) else (own, "")
        self._given_world = self._given_world if view.pose is None else view.world_frame
        pose, world = view.pose, self._given_world
        if world is None:
            pose, world = odometry.pose if odometry else None, "" if own is None else config.odometry_frame
        finding = (
            None if own is None else self._odometry_check.finding(view.header.stamp_ns, view.pose, odometry)
        )
        doubts = (finding.text,) if finding else ()
        return Placed(
            motions, odometry, lost, pose, view.pose is not None, world, view.in_base, doubts=doubts
        )


def _described(tracks: Tracks, found: Motions) -> PairResult:
    steps, (now, before) = tracks.steps, (each.view for each in tracks.history[:2])
    result = fitted_result(
        found.fit,
        header1=before.header,
        header2=now.header,
        plane_header=now.header,
        points1=steps.points1[found.matches],
        points2=steps.points2[found.matches],
        scores=steps.scores[found.matches],
        calibration=now.calibration.removeprefix("no planes: "),
        image=now.image,
    )
    structures = zip(result.structures, found.keys, strict=True)
    result = with_objects(
        replace(
            result,
            structures=tuple(replace(each, id=key, moving=key != BACKGROUND) for each, key in structures),
        )
    )
    labels, background = (1 + np.flatnonzero(found.keys)).tolist(), found.background()
    if found.step is None or len(background) == 0:
        return result
    objects = (
        measured(each, found.members(label), background, found.step, tracks)
        for each, label in zip(result.objects, labels, strict=True)
    )
    return replace(result, objects=tuple(objects))
