"""`make demo`: the simulated camera and the node as two ROS processes, and a third that listens."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from ..demo import run as without_ros
from ..demo.summary import DEMO_FRAMES, demo_scene
from ..pipeline.messages import stamp_ns
from ..pipeline.result import PairResult

PATIENCE_SECONDS = 60.0
TOPICS = {"structures": "StructureArray", "planes": "PlaneArray", "objects": "MovingObjectArray"}


def main(argv: Sequence[str] | None = None) -> int:
    try:
        import rclpy  # noqa: F401
    except ImportError:
        print("No ROS 2 can be had here, so the same pipeline runs without it.")
        return without_ros.main(argv)
    try:
        return without_ros.main(argv, play=_play_over_ros)
    except ChildProcessError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _play_over_ros(mode: str, model: str) -> PairResult:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from .conversion import message_class
    from .middleware import large_image_environment
    from .programs import start
    from .reading import read_result

    print(f"Playing {DEMO_FRAMES} frames of a rendered room in {mode} mode, over ROS 2.", flush=True)
    last_stamp = demo_scene(mode).stamp_ns(DEMO_FRAMES - 1)
    newest: dict[str, Any] = {}
    os.environ.update(large_image_environment())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    listener = rclpy.create_node("imaxfs_demo")
    for topic, kind in TOPICS.items():
        listener.create_subscription(
            message_class(f"imaxfs_ros/msg/{kind}"),
            f"imaxfs/{topic}",
            lambda message: newest.update({type(message).__name__: message}),
            10,
        )
    reports: list[Any] = []
    listener.create_subscription(
        message_class("diagnostic_msgs/msg/DiagnosticArray"), "/diagnostics", reports.append, 10
    )
    processes: dict[str, subprocess.Popen[bytes]] = {}

    def launch(program: str, **parameters: object) -> None:
        process = start(program, parameters)
        processes[program] = stack.enter_context(process)
        stack.callback(process.terminate)
        print(f"Started {program} as process {process.pid}.", flush=True)

    def wait_for(state: Callable[[], object], goal: object) -> None:
        seen, progressed = state(), time.monotonic()
        while seen != goal:
            rclpy.spin_once(listener, timeout_sec=0.2)
            if state() != seen:
                seen, progressed = state(), time.monotonic()
            if failed := [name for name, process in processes.items() if process.poll()]:
                raise ChildProcessError(f"{failed[0]} ended with status {processes[failed[0]].returncode}")
            if time.monotonic() - progressed > PATIENCE_SECONDS:
                raise ChildProcessError(f"the node sent nothing for {PATIENCE_SECONDS:.0f} s")

    with contextlib.ExitStack() as stack:
        stack.callback(rclpy.shutdown)
        launch("imaxfs_node", mode=mode, model=model, pose_type="pose_stamped", lossless=True)
        wait_for(lambda: bool(reports), True)  # discovery can take longer than the whole film
        launch("imaxfs_camera", mode=mode, frames=DEMO_FRAMES)
        wait_for(lambda: [stamp_ns(message) for message in newest.values()], [last_stamp] * len(TOPICS))
    return read_result(*(newest[kind] for kind in TOPICS.values()))


if __name__ == "__main__":
    sys.exit(main())
