"""The node's BLAS has one thread, and a user's script has many."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from node_messages import ROOM, room

from imaxfs_ros.demo.room import Room

PLAY = """
import pickle, sys
from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.pipeline import Pipeline

mode, captures = pickle.load(sys.stdin.buffer)
pipeline = Pipeline(Config(mode=mode, find="all"))
results = [result for frames in captures if (result := pipeline.process(*frames))]
found = {
    "planes": [each.plane.covariance for result in results for each in result.structures if each.plane],
    "motions": [each.matrix for result in results for each in result.motions.structures],
    "poses": [result.pose.position for result in results],
    "map": [each.vertices for each in pipeline.plane_map().planes],
}
pickle.dump(found, sys.stdout.buffer)
"""


def played(mode, captures, threads):
    output = subprocess.check_output(
        [sys.executable, "-c", PLAY],
        input=pickle.dumps((mode, captures)),
        env={**os.environ, "OPENBLAS_NUM_THREADS": threads, "PYTHONHASHSEED": threads},
        cwd=Path(__file__).parents[2],
    )
    return pickle.loads(output)


@pytest.mark.parametrize("mode", ["stereo", "depth", "sequential"])
def test_a_stream_and_its_map_have_the_same_bits_on_any_number_of_threads(mode):
    one_camera = Room(stereo=False, poses=True, size=ROOM.size, rate=3.0, noise=1.0)
    captures = [one_camera.frames(index) for index in range(14)] if mode == "sequential" else room(mode)
    alone = played(mode, captures, "1")
    assert all(alone.values())
    np.testing.assert_equal(played(mode, captures, "4"), alone)
