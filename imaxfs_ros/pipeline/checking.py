"""Checks the inputs against the images, and takes `reliable` from planes that a fault may have bent.

`InputChecker` runs before tracking and `HeldFindings` after the fit, both in frame order.
`findings_of` is pure.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..config import Config
from ..vision.camera.view import View
from ..vision.checks.findings import BLINKING_PROJECTOR, TOO_FAST, Finding, SkippedFrameError
from ..vision.checks.fixed_pattern import PatternWatch
from ..vision.checks.given_poses import POSE_JUMPS
from ..vision.checks.rigidity import check_rigidity
from ..vision.checks.staleness import Staleness
from ..vision.checks.stereo import LEAST_LAG, check_stereo, seconds_between
from .plane_results import REPEATS
from .result import PairResult
from .sequential import POSE_DISAGREES, SequentialPair
from .stereo import StereoPair

HELD = 10  # pairs for which a finding stands
MOST_HELD = 50  # however often it was made
POSE_PROVEN = 10  # pairs; after these, one that disagrees with the pose has more likely misread its images
FASTEST_TRAVEL = 100.0  # metres a second
WITHHELD = "; no plane is reliable: "  # in `calibration`, before the cause
UNTRACKED = (
    "frames with a projector's dots give planes, but no odometry or objects, as the dots move with the "
    "camera: for those, switch the projector off, let it blink, or use depth mode with the colour image"
)


@dataclass(frozen=True)
class Checks:
    """What is known of a pair before its analysis, and what remains to be checked."""

    found: tuple[Finding, ...] = ()
    matches: bool = False
    earlier_left: View | None = None  # if the stamps differ: it shows how fast the view moves


class InputChecker:
    def __init__(self) -> None:
        self._staleness, self._pattern = Staleness(), PatternWatch()
        self._left: View | None = None
        self._dots_held = 0  # frames; a rig that stands still does not show that they are fixed to it

    def screened(self, views: Sequence[View], config: Config, lone: bool) -> tuple[list[View], Checks]:
        """The views as they may be tracked, or SkippedFrameError. `lone` ones are photographs."""
        views = list(views) if lone else self._staleness.fresh(views)
        first, one_camera = views[0], config.mode == "sequential"
        if first.has_image and not lone:
            self._pattern.see(first.image, first.mask)
            if one_camera and self._pattern.is_blinking:
                raise SkippedFrameError(BLINKING_PROJECTOR.text)
            if not one_camera and self._has_projector():
                views[0] = replace(first, has_image=False, doubts=(*first.doubts, UNTRACKED))
        cameras = [view.camera for view in views if view.camera]
        if not config.finds_planes or len(cameras) < len(views):
            return views, Checks()
        found = tuple(Finding(camera.flaw, lasting=False) for camera in cameras if camera.flaw)
        if one_camera:
            pattern = self._pattern.finding()
            return views, Checks((*found, pattern) if pattern else found, matches=not pattern)
        earlier, self._left = self._left, first
        lagging = abs(seconds_between(first, views[-1])) > LEAST_LAG
        return views, Checks(found, True, earlier if lagging else None)

    def _has_projector(self) -> bool:
        if not self._pattern.has_dots():
            self._dots_held = 0
        else:
            self._dots_held = MOST_HELD if self._pattern.is_fixed() else max(self._dots_held - 1, 0)
        return self._pattern.is_blinking or self._dots_held > 0


def findings_of(pair: object, result: PairResult, checks: Checks) -> tuple[Finding, ...]:
    finding = None
    if checks.matches and isinstance(pair, StereoPair):
        matches = result.points1, result.points2
        finding = check_stereo(pair.left, pair.right, matches, result.misalignment, checks.earlier_left)
    elif checks.matches and isinstance(pair, SequentialPair):
        finding = _check_sequential(pair, result)
    return (*checks.found, finding) if finding else checks.found


class HeldFindings:
    """Some motions and scenes hide a fault, so a finding outlasts the pair that showed it."""

    def __init__(self) -> None:
        self._standing: dict[Finding, int] = {}  # for how many pairs
        self._metric_pairs = self._unrepeated_keyframes = 0  # running

    def applied(self, result: PairResult, findings: Sequence[Finding]) -> PairResult:
        if self._metric_pairs >= POSE_PROVEN and POSE_DISAGREES in result.doubts:
            result = replace(result, doubts=tuple(each for each in result.doubts if each != POSE_DISAGREES))
        if result.keyframe:
            repeats = REPEATS in result.doubts
            # Its planes stay withheld, and if the next one finds the same, that is said.
            if repeats and not result.stereo and self._unrepeated_keyframes >= HELD:
                result = replace(result, doubts=tuple(each for each in result.doubts if each != REPEATS))
            self._unrepeated_keyframes = 0 if repeats else self._unrepeated_keyframes + 1
        if metric := [each.plane.metric for each in result.structures if each.plane]:
            self._metric_pairs = self._metric_pairs + 1 if any(metric) else 0
        self._standing = {finding: left - 1 for finding, left in self._standing.items() if left > 1}
        for finding in findings:
            held = self._standing.get(finding, 0) + HELD if finding.lasting else 1
            self._standing[finding] = min(held, MOST_HELD)
        if not self._standing:
            return result
        structures = tuple(
            replace(each, plane=each.plane and each.plane.withheld()) for each in result.structures
        )
        # One fault can pass for another in a single pair, so only the one found most often is named.
        likeliest = max(self._standing, key=self._standing.__getitem__)
        causes = [each.text for each in self._standing if each == likeliest or not each.lasting]
        return replace(
            result,
            structures=structures,
            calibration=result.calibration + WITHHELD + causes[0],
            doubts=tuple(dict.fromkeys([*result.doubts, *causes])),
        )


def _check_sequential(pair: SequentialPair, result: PairResult) -> Finding | None:
    camera = pair.current.camera
    if camera is None or camera != pair.reference.camera:
        return None
    before, now = pair.reference.pose, pair.current.pose
    seconds = seconds_between(pair.reference, pair.current)
    if before and now and np.linalg.norm(now.position - before.position) > FASTEST_TRAVEL * seconds > 0:
        return TOO_FAST
    if pair.spans_jump:
        return replace(POSE_JUMPS, lasting=False)
    if not result.keyframe:  # a finding stands until the next one
        return None
    points = pair.evidence.points1, pair.evidence.points2
    return check_rigidity(*points, camera, pair.current.rivals, result.camera_motion)
