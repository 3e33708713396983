"""What a run says of the objects that it saw."""

import numpy as np

from imaxfs_ros.offline.outputs.timeline import Timeline
from imaxfs_ros.pipeline.result import MovingObject, PairResult, Status
from imaxfs_ros.vision.frame import Header


def top_speed(*pairs):
    """Each pair is a dict of speeds by id."""
    timeline = Timeline()
    for index, speeds in enumerate(pairs):
        objects = tuple(
            MovingObject(
                id, np.eye(3, 2), np.zeros(2), 20, metric=True, linear_velocity=np.array([speed, 0, 0])
            )
            for id, speed in speeds.items()
        )
        timeline.add(index, index / 10, PairResult(Status.OK, Header(), Header(), Header(), objects=objects))
    return timeline.top_speed


def test_a_glimpse_is_not_the_fastest_object():
    assert top_speed({1: 1.0}, {1: 1.0, 2: 9.0}, {1: 1.0}) == 1
    assert top_speed({1: 1.0, 2: 9.0}, {1: 1.0, 2: 9.0}, {1: 1.0, 2: 9.0}) == 9
    assert top_speed({2: 9.0}) == 9
    assert top_speed({}) is None
