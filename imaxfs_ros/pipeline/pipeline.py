"""Frames in, results out: the one path that the node, the bag tool and the demo share.

`Pipeline.process` is three steps. `prepare` and `finish` keep state and run in frame order.
`analyse` does the dense work and is pure, so it may run ahead in another thread or process.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..arrays import Floats, Pixels
from ..config import Config
from ..mapping.plane_map import PlaneMap
from ..vision.camera.view import View, Viewer
from ..vision.checks.findings import Finding, SkippedFrameError
from ..vision.frame import CameraInfo, Frame
from ..vision.odometry.bundle import Bundle
from ..vision.planes.carried import Points
from .between_keyframes import SparseFrame, analyse_sparse, with_planes_of
from .checking import Checks, HeldFindings, InputChecker, findings_of
from .map_step import MapStep
from .motions import MotionStep, Moved, Placed
from .objects import ObjectIds
from .plane_results import sensor_planes
from .result import PairResult
from .scaling import in_input_pixels
from .sequential import SequentialPair, analyse_sequential
from .stereo import StereoPair, analyse_stereo

Source = (
    StereoPair | SequentialPair | View | SparseFrame | PairResult
)  # of depth; or motions, in the place of planes

# The keyframes and the tracks mean nothing across a change of these.
_RESETTING_PARAMETERS = ("mode", "model", "find", "mask", "max_image_size", "image_geometry")


@dataclass(frozen=True)
class Inputs:
    """What `finish` needs to know about the frames behind a pair."""

    config: Config
    placed: Placed
    after_reset: bool
    from_input: tuple[Floats, Floats]  # each frame's pixels to working pixels
    full_image: Pixels | None  # the frame of `plane_header`, if it was shrunk
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class Job:
    source: Source
    config: Config
    inputs: Inputs
    checks: Checks


@dataclass(frozen=True)
class Analysed:
    result: PairResult  # in working pixels, without ids
    inputs: Inputs
    findings: tuple[Finding, ...]
    unfitted: Points | None = None  # between keyframes


class Pipeline:
    _shapes: list[tuple[int, ...]]
    _from_input: Floats | None
    _after_reset: bool
    _keyframe: PairResult | None  # the last one with a pose, as the map judged it

    def __init__(self, config: Config) -> None:
        self.config = config
        self._viewer = Viewer(config)
        self._ids = itertools.count(1)
        self._world: str | None = None  # of one camera's last pose
        self._start_finishing()
        self.reset()

    def process(self, *frames: Frame) -> PairResult | None:
        """Takes one frame, or left and right in stereo mode.

        None while there is no earlier frame to pair and, with a warning, for a frame that would mislead.
        """
        try:
            job = self.prepare(*frames)
        except SkippedFrameError as error:
            warnings.warn(str(error), stacklevel=2)
            return None
        return None if job is None else self.finish(analyse(job))

    def prepare(self, *frames: Frame, lone: bool = False) -> Job | None:
        """Frames to tracks, the motions among them and the camera's pose. `lone` ones are photographs."""
        config, views = self.config, self._viewer.views(frames)
        shapes = [view.input_image.shape for view in views]
        earlier_world = self._world
        self._world = views[0].world_frame if views[0].pose and config.mode == "sequential" else earlier_world
        # One camera would take the way between two worlds for its travel.
        if not lone and (shapes != self._shapes or earlier_world not in (None, self._world)):
            self.reset()
        self._shapes, earlier, self._from_input = shapes, self._from_input, views[0].from_input
        views, checks = self._checker.screened(views, config, lone)
        moved = self._motions.update(views, config, lone)
        source = _source_of(views, moved, checks, config, self._bundle)
        if source is None:
            return None
        if isinstance(source, SequentialPair) and self._bundle.spans_jump(1):
            self._motions.note_pose_jump()
        first = earlier if config.mode == "sequential" and earlier is not None else views[0].from_input
        full_image = views[0].input_image if views[0].image.shape != shapes[0] else None
        doubts = tuple(doubt for view in views for doubt in view.doubts)
        after_reset, self._after_reset = self._after_reset, False
        inputs = Inputs(config, moved.placed, after_reset, (first, views[-1].from_input), full_image, doubts)
        return Job(source, config, inputs, replace(checks, found=checks.found + moved.findings))

    def finish(self, analysed: Analysed) -> PairResult:
        """Structures to ids, and planes to the map, which says which of them to trust."""
        result, inputs = analysed.result, analysed.inputs
        if inputs.after_reset:
            self._start_finishing()
        result = inputs.placed.applied_to(replace(result, doubts=inputs.doubts + result.doubts))
        if analysed.unfitted is not None:
            result = with_planes_of(self._keyframe or result, result, analysed.unfitted, inputs.config)
        result = self._findings.applied(result, analysed.findings)
        result = self._objects.attached(result, inputs.config)
        result = self._map.update(result, inputs.config)
        self._keyframe = (
            result
            if result.keyframe and (result.odometry if result.stereo else result.pose)
            else self._keyframe
        )
        result = self._objects.listed(result, inputs.config)
        return in_input_pixels(result, *inputs.from_input, inputs.full_image)

    def plane_map(self) -> PlaneMap:
        """As of the last `finish`, and not to be called during one."""
        return self._map.plane_map()

    def reset(self) -> None:
        """Forgets the tracks, the pose and, with the next result, the map. Ids are never reused."""
        self._motions, self._checker, self._bundle = MotionStep(), InputChecker(), Bundle()
        self._shapes, self._from_input, self._after_reset = [], None, True

    def reconfigure(self, config: Config) -> None:
        """Applies `config` from the next pair on. If its mask cannot be read, nothing changes."""
        self._viewer.reconfigure(config)
        if any(getattr(config, name) != getattr(self.config, name) for name in _RESETTING_PARAMETERS):
            self.reset()
        self.config = config

    def _start_finishing(self) -> None:
        self._map, self._objects, self._findings = MapStep(self._ids), ObjectIds(self._ids), HeldFindings()
        self._keyframe = None


def _source_of(
    views: list[View], moved: Moved, checks: Checks, config: Config, bundle: Bundle
) -> Source | None:
    if config.motions_are_structures and (moved.placed.motions or config.mode == "sequential"):
        return moved.placed.motions
    if config.mode == "sequential":
        return SequentialPair.of(moved, views[0], config, bundle)
    # Cameras that expose apart are checked on every frame, on its dense matches.
    if moved.tracks and config.finds_planes and not (moved.needs_dense_depth or checks.earlier_left):
        return SparseFrame.of(views, moved.tracks)
    return StereoPair(*views) if config.mode == "stereo" else views[0]


def analyse(job: Job) -> Analysed:
    """Depth to planes."""
    source, points = job.source, None
    if isinstance(source, SparseFrame):
        result, points = analyse_sparse(source)
    elif isinstance(source, StereoPair):
        result = analyse_stereo(source, job.config)
    elif isinstance(source, SequentialPair):
        result, points = analyse_sequential(source, job.config)
    else:
        result = sensor_planes(source, job.config) if isinstance(source, View) else source
    return Analysed(result, job.inputs, findings_of(source, result, job.checks), points)


def process_pair(image1: Pixels, image2: Pixels, config: Config) -> PairResult:
    """The result for two lone grey images, which may differ in size."""
    return process_photographs([image1, image2], ["", ""], config)


def process_photographs(
    images: Sequence[Pixels],
    names: Sequence[str],
    config: Config,
    camera_infos: Sequence[CameraInfo | None] = (),
) -> PairResult:
    """Two images, or one with `side_by_side`. Like a topic, a name hints at a rectified image."""
    pipeline, infos = Pipeline(config), camera_infos or [None] * len(images)
    taken = [
        Frame(image, camera_info=info, topic=name)
        for image, name, info in zip(images, names, infos, strict=False)
    ]
    for frames in [taken] if config.mode == "stereo" else [[frame] for frame in taken]:
        job = pipeline.prepare(*frames, lone=True)
    assert job is not None
    return pipeline.finish(analyse(job))
