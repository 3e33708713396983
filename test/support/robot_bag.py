"""A recording with a camera, TF, and topics that must never be played."""

from node_frames import mono

from benchmarks.common.recordings import entries_of, header, make, pose_stamped, write_ros2

MUST_NOT_PLAY = ("/cmd_vel", "/goal_pose", "/pose", "/rear/image_raw")
TF_TYPE = "tf2_msgs/msg/TFMessage"


def tf_message(stamp_ns, parent, child):
    transform = make(
        "geometry_msgs/Transform",
        translation=make("geometry_msgs/Vector3", x=0.0, y=0.0, z=1.0),
        rotation=make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0),
    )
    stamped = make(
        "geometry_msgs/TransformStamped",
        header=header(stamp_ns, parent),
        child_frame_id=child,
        transform=transform,
    )
    return make("tf2_msgs/TFMessage", transforms=[stamped])


def write_robot_bag(path, count, storage="mcap"):
    """`count` frames on /camera/image_raw, and as many messages on /tf. /tf_static has two."""
    forward = make("geometry_msgs/Vector3", x=1.0, y=0.0, z=0.0)
    entries = [("/tf_static", 10**9, tf_message(0, "base", child)) for child in ("lidar", "arm")]
    for index in range(count):
        (frame,) = mono(index)
        stamp = frame.header.stamp_ns
        *_, (_, _, image) = own = list(entries_of([[frame]]))
        entries += [
            *own,
            ("/tf", stamp, tf_message(stamp, "odom", "base")),
            ("/cmd_vel", stamp, make("geometry_msgs/Twist", linear=forward, angular=forward)),
            ("/goal_pose", stamp, pose_stamped(frame.pose, stamp)),
            ("/rear/image_raw", stamp, image),
        ]
    return write_ros2(path, entries, storage)


def watch(rig):
    """Listens as a robot would. Gives the topics of which a message came, once for each."""
    heard = []
    kinds = ("geometry_msgs/msg/Twist", *["geometry_msgs/msg/PoseStamped"] * 2, "sensor_msgs/msg/Image")
    topics = {**dict(zip(MUST_NOT_PLAY, kinds, strict=True)), "/tf": TF_TYPE}
    for topic, kind in topics.items():
        rig.listen(kind, topic, lambda _, topic=topic: heard.append(topic))
    rig.listen(TF_TYPE, "/tf_static", lambda _: heard.append("/tf_static"), latched=True)
    rig.listen("rosgraph_msgs/msg/Clock", "/clock", lambda _: heard.append("/clock"), best_effort=True)
    return heard
