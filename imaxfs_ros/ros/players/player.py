"""What both players share: they wait for the node, and play only what it reads."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node, NodeNameNonExistentError

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
OTHER_TYPES = ("sensor_msgs/msg/CameraInfo", "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped")
TF_TYPE, TF_TOPICS, LATCHED = "tf2_msgs/msg/TFMessage", ("/tf", "/tf_static"), "/tf_static"
DEPTH = 1000  # messages of a topic that may be on their way
DISCOVERY_SECONDS = 1.0  # after a process is first heard, for all its topics to appear


class Player(Node):
    """The rest of a bag stays unplayed: on a robot's network, a recorded command or goal would drive it."""

    def __init__(self) -> None:
        super().__init__("imaxfs_play")
        any_type = ParameterDescriptor(dynamic_typing=True)
        self.path = str(self.declare_parameter("bag", "", any_type).value)
        self.rate = float(self.declare_parameter("rate", 1.0, any_type).value)
        if not self.path or not 0 < self.rate < math.inf:
            raise ValueError("set the parameter bag to a recording, and rate to a number above 0")
        self.report: dict[str, str] = {}  # the node's latest diagnostics
        self._reader = self.resolve_topic_name(str(self.declare_parameter("node", "imaxfs").value))
        self._recorded = self.open()
        if not self._recorded_images():
            self.close()
            raise ValueError(f"{self.path} has no image topic")
        self._heard = math.inf
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._waiting = self.create_timer(0.1, self._wait_for_reader, clock=self._steady)
        self.get_logger().info(f"waiting for the node {self._reader}")

    def open(self) -> Mapping[str, str]:
        """Gives the type of each of the bag's topics."""
        raise NotImplementedError

    def play(self, topics: Mapping[str, str]) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass

    def destroy_node(self) -> None:
        super().destroy_node()
        self.close()

    def _recorded_images(self) -> list[str]:
        return [name for name, kind in self._recorded.items() if kind in IMAGE_TYPES]

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            if status.name == f"{self._reader}: frames":
                self.report = {each.key: each.value for each in status.values}
                self._heard = min(self._heard, time.monotonic())

    def _subscriptions_of_reader(self) -> dict[str, str]:
        namespace, _, name = self._reader.rpartition("/")
        with suppress(NodeNameNonExistentError):
            found = self.get_subscriber_names_and_types_by_node(name, namespace or "/")
            return {topic: kinds[0] for topic, kinds in found if kinds[0] in IMAGE_TYPES + OTHER_TYPES}
        return {}

    def _wait_for_reader(self) -> None:
        if time.monotonic() - self._heard < DISCOVERY_SECONDS:
            return
        read = self._subscriptions_of_reader()
        images = [topic for topic, kind in read.items() if kind in IMAGE_TYPES]
        if not images:
            return
        self._waiting.cancel()
        read.update(dict.fromkeys(TF_TOPICS, TF_TYPE))
        topics = {topic: kind for topic, kind in read.items() if self._recorded.get(topic) == kind}
        if missing := [topic for topic in images if topic not in topics]:
            self.get_logger().error(
                f"the node reads {' and '.join(missing)}, but the bag's image topics are "
                f"{', '.join(self._recorded_images())}; set image, or left and right, and image_transport"
            )
            raise SystemExit(2)
        self.get_logger().info(f"playing {', '.join(sorted(topics))} and /clock")
        self.play(topics)
