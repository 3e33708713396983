"""Parameters of the input streams."""

from dataclasses import dataclass

from .parameter import Settings, parameter


@dataclass(frozen=True)
class StreamConfig(Settings):
    mode: str = parameter(
        "sequential",
        "One moving camera (sequential), two side by side (stereo), or a depth image with or without a "
        "camera's (depth).",
        choices=("sequential", "stereo", "depth"),
        read_only=True,
    )
    side_by_side: bool = parameter(
        False, "In stereo mode, the topic image holds the left view and then the right.", read_only=True
    )
    image_transport: str = parameter(
        "raw",
        "Read Image from the image topic (raw), or CompressedImage from <image topic>/compressed.",
        choices=("raw", "compressed"),
        read_only=True,
    )
    depth_transport: str = parameter(
        "auto",
        "Read Image from the depth topic (raw), or CompressedImage from <depth topic>/compressedDepth. "
        "auto does the latter if the topic is so named, or image_transport is compressed.",
        choices=("auto", "raw", "compressedDepth"),
        read_only=True,
    )
    reliability: str = parameter(
        "auto",
        "QoS reliability of the image subscriptions; auto follows the publishers.",
        choices=("auto", "reliable", "best_effort"),
        read_only=True,
    )
    queue_size: int = parameter(
        10, "Frames of each camera that may wait for a partner or a pose.", limits=(1, 1000), read_only=True
    )
    approximate_sync: bool = parameter(
        True, "Pair the frames of two cameras whose stamps differ by up to sync_tolerance.", read_only=True
    )
    sync_tolerance: float = parameter(
        0.01,
        "Largest difference of two cameras' stamps, in seconds; half a frame period if that is less.",
        limits=(0.0, 1.0),
        read_only=True,
    )
    lossless: bool = parameter(
        False, "Queue pairs that arrive during a fit, instead of keeping only the newest.", read_only=True
    )
    lossless_queue_size: int = parameter(
        300,
        "Bound of every queue when lossless is set; beyond it the oldest frame is dropped.",
        limits=(1, 100000),
        read_only=True,
    )
    pose_type: str = parameter(
        "none",
        "Message type on the topic pose, which makes one camera's planes metric. TF takes it to the camera.",
        choices=("none", "odometry", "pose_stamped"),
        read_only=True,
    )
    pose_axes: str = parameter(
        "optical",
        "Axes of that pose: optical (z forward, y down) or body (x forward, z up).",
        choices=("optical", "body"),
        read_only=True,
    )
    world_frame: str = parameter(
        "",
        "A fixed TF frame, such as odom. If set, the camera's pose comes from TF alone.",
        read_only=True,
    )
    threads: int = parameter(
        3,
        "Pairs that the node works on at once. Results are the same for any number.",
        limits=(1, 8),
        read_only=True,
    )
    show_unreliable: bool = parameter(False, "Draw unreliable planes on ~/markers too, fainter.")

    @property
    def queue_bound(self) -> int:
        return self.lossless_queue_size if self.lossless else self.queue_size

    def depth_is_compressed(self, topic: str) -> bool:
        if self.depth_transport != "auto":
            return self.depth_transport == "compressedDepth"
        return topic.endswith("/compressedDepth") or self.image_transport == "compressed"
