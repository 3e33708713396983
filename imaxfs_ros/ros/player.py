"""Plays a bag's camera and pose topics, with /clock. For ROS 1 bags, and where rosbag2 is not installed."""

from __future__ import annotations

import time

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage

from .conversion import message_class

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
OTHER_TYPES = ("sensor_msgs/msg/CameraInfo", "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped")
DEPTH = 100
DISCOVERY_SECONDS = 1.0  # after the first subscriber, for the others to appear


class Player(Node):
    """Starts once an image topic has a subscriber, and ends with the bag."""

    def __init__(self) -> None:
        super().__init__("imaxfs_play")
        try:
            from ..offline.bags.bag import Bag
        except ImportError as error:
            raise RuntimeError(
                f"playing a bag needs the Python package {error.name}; pip install it"
            ) from error
        any_type = ParameterDescriptor(dynamic_typing=True)
        path = str(self.declare_parameter("bag", "", any_type).value)
        self._rate = float(self.declare_parameter("rate", 1.0, any_type).value)
        if not path or not self._rate > 0:
            raise ValueError("set the parameter bag to a recording, and rate to a number above 0")
        self._bag = Bag(path, self._warn)
        topics = [each for each in self._bag.topics.values() if each.type in IMAGE_TYPES + OTHER_TYPES]
        self._image_topics = [each.name for each in topics if each.type in IMAGE_TYPES]
        if not self._image_topics:
            self._bag.__exit__()
            raise ValueError(f"{path} has no image topic")
        self._by_topic = {
            each.name: self.create_publisher(message_class(each.type), each.name, DEPTH) for each in topics
        }
        self._sim_time = self.create_publisher(ClockMessage, "/clock", 10)
        self._records = self._bag.messages(self._by_topic)
        self._next = next(self._records, None)
        self._started: float | None = None
        self.create_timer(0.01, self._step, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(f"waiting for a subscriber to one of {', '.join(self._image_topics)}")

    def destroy_node(self) -> None:
        self._bag.__exit__()
        super().destroy_node()

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _step(self) -> None:
        if self._started is None:
            if any(self._by_topic[topic].get_subscription_count() for topic in self._image_topics):
                self._started = time.monotonic() + DISCOVERY_SECONDS
            return
        elapsed = time.monotonic() - self._started
        if elapsed < 0:
            return
        now_ns = self._bag.start_ns + round(elapsed * self._rate * 1e9)
        self._sim_time.publish(ClockMessage(clock=Time(nanoseconds=min(now_ns, self._bag.end_ns)).to_msg()))
        while self._next is not None and self._next.time_ns <= now_ns:
            record, self._next = self._next, next(self._records, None)
            try:
                self._by_topic[record.channel.topic].publish(bytes(self._bag.to_cdr(record)))
            except ValueError as error:
                self._warn(f"skipped a message of {record.channel.topic}: {error}")
        if self._next is None:
            for publisher in self._by_topic.values():
                publisher.wait_for_all_acked(Duration(seconds=10))
            self.get_logger().info("the bag has ended")
            raise SystemExit
