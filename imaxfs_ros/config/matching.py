"""Parameters of feature matching and of the choice of reference frame."""

from dataclasses import dataclass

from .parameter import Settings, parameter


@dataclass(frozen=True)
class MatchingConfig(Settings):
    matcher: str = parameter(
        "auto",
        "Optical flow, or SIFT or ORB descriptors; auto uses flow, and SIFT for a lone pair or a jump. "
        "Uncalibrated stereo uses SIFT unless this is orb.",
        choices=("auto", "flow", "sift", "orb"),
    )
    max_features: int = parameter(4000, "Most SIFT or ORB keypoints in a frame.", limits=(50, 20000))
    max_tracks: int = parameter(800, "Most points that optical flow follows.", limits=(50, 20000))
    reference_parallax: float = parameter(
        4.0,
        "The reference is the newest frame with this median parallax, in pixels; 0 takes the previous frame. "
        "It is doubled without poses, and up to four times as much with rough ones.",
        limits=(0.0, 200.0),
    )
    max_reference_age: int = parameter(30, "Most frames that the reference may lie back.", limits=(1, 120))
    keyframe_interval: float = parameter(
        0.5,
        "Most seconds between the frames that get dense depth and add to the map. Fast motion shortens it, "
        "one camera takes at most two fifths of it, and 0 takes every frame.",
        limits=(0.0, 10.0),
    )
    odometry_error: float = parameter(
        0.0,
        "Sigma of the distance travelled between two poses, as a share of it; widens the planes' covariance.",
        limits=(0.0, 1.0),
    )
