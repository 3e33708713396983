"""The real node over DDS: rate, delay from image to message, memory, start-up and exit."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.vision.frame import Frame

from ..common.measures import resident_mb
from ..common.report import Limits, data_folder, print_table
from ..common.stereo_data import kitti_pairs
from .ros_check import NO_ROS, has_ros

SECONDS = 10.0
OVERLOAD = 1.5  # times the pipeline's rate
MAX_MEMORY_MB = 400
MAX_START_SECONDS = 3.0
MAX_EXIT_SECONDS = 1.0


@dataclass(frozen=True)
class Run:
    library_rate: float
    top_rate: float
    camera_rate: float
    rate: float
    delays: list[float]
    memory_mb: float
    start_seconds: float
    exit_seconds: float


def measure(captures: Sequence[Sequence[Frame]], camera_rate: float, threads: int) -> Run:
    from .rig import PATIENCE, Rig
    from .streaming import Stream, library_rate, mode_of, rate_of

    alone = library_rate(captures)
    with Rig(outputs=()) as rig:
        stream = Stream(rig, captures)
        stream.advertise()
        started = time.monotonic()
        node = rig.spawn("imaxfs_node", mode=mode_of(captures), threads=threads)
        while not stream.answers:
            if node.poll() is not None or time.monotonic() - started > PATIENCE:
                raise ChildProcessError(f"the node gave no result:\n{rig.log}")
            stream.play(camera_rate, 0.1)
        stream.play(camera_rate, 2.0)
        paced = stream.play(camera_rate, SECONDS)
        flooded = stream.play(OVERLOAD * max(alone, camera_rate), SECONDS / 2)
        memory = resident_mb(node.pid, peak=True)
        signalled = time.monotonic()
        node.send_signal(signal.SIGINT)  # during a fit
        node.wait(PATIENCE)
        exit_seconds = time.monotonic() - signalled
    delays, start_seconds = [each.delay for each in paced], stream.answers[0].arrived - started
    return Run(
        alone, rate_of(flooded), camera_rate, rate_of(paced), delays, memory, start_seconds, exit_seconds
    )


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    if not has_ros():
        return NO_ROS
    room = [Scene(stereo=True, noise=2.0).frames(index) for index in range(45)]
    inputs = {
        "640x480 sequential": ([frames[:1] for frames in room], 30.0),
        "640x480 stereo": (room, 30.0),
    }
    if (data / "kitti").is_dir():
        inputs["KITTI stereo"] = kitti_pairs(data), 10.0
    runs = {(name, threads): measure(*inputs[name], threads) for name in inputs for threads in (1, 2)}
    print_table(
        "Live node: rate and delay",
        (
            *("Input", "threads", "Pipeline alone, Hz", "Node, flooded, Hz", "Camera, Hz", "Results, Hz"),
            *("Median delay, ms", "99th percentile, ms"),
        ),
        (
            (
                *key,
                *(f"{rate:.1f}" for rate in (run.library_rate, run.top_rate, run.camera_rate, run.rate)),
                *(f"{1000 * delay:.0f}" for delay in np.percentile(run.delays, [50, 99])),
            )
            for key, run in runs.items()
        ),
    )
    limits = Limits()
    worst = [
        ("Peak resident memory, MB", max(run.memory_mb for run in runs.values()), MAX_MEMORY_MB),
        ("Start to first result, s", max(run.start_seconds for run in runs.values()), MAX_START_SECONDS),
        ("SIGINT to exit, s", max(run.exit_seconds for run in runs.values()), MAX_EXIT_SECONDS),
    ]
    print_table(
        "Live node: the worst of those runs",
        ("Figure", "Measured", "Limit", "Verdict"),
        [(name, value, f"< {limit:g}", limits.verdict(value < limit)) for name, value, limit in worst],
    )
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
