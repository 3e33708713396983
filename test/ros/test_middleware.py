"""Our DDS profiles: what they open to the network, and how they fare in a small /dev/shm."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SETTINGS = ("FASTRTPS_", "FASTDDS_", "CYCLONEDDS_", "ROS_LOCALHOST_ONLY", "ROS_AUTOMATIC_DISCOVERY_RANGE")
LOOPBACK_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<transport_descriptors><transport_descriptor><transport_id>own</transport_id><type>UDPv4</type>
<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList></transport_descriptor></transport_descriptors>
<participant profile_name="own" is_default_profile="true"><rtps>
<userTransports><transport_id>own</transport_id></userTransports><useBuiltinTransports>false</useBuiltinTransports>
</rtps></participant></profiles>"""
LISTENING = """
import os, subprocess, sys, rclpy
from imaxfs_ros.ros.middleware import large_image_environment
if sys.argv[1:]:
    os.environ.update(large_image_environment())
rclpy.init(args=[])
node = rclpy.create_node("listening")
sockets = subprocess.check_output(["ss", "-Htuln"], text=True).splitlines()
print("addresses", *{line.split()[4].rpartition(":")[0] for line in sockets})
"""
LARGE_STEREO = """
import json, numpy
from benchmarks.live.rig import Rig
from imaxfs_ros.vision.frame import Frame, Header
with Rig() as rig:
    cameras = [rig.advertise(f"{side}/image", "sensor_msgs/msg/Image", True) for side in ("left", "right")]
    rig.start(mode="stereo", max_image_size=64, lossless=True)
    rig.until(lambda: all(each.get_subscription_count() for each in cameras))
    rig.pause(1.0)
    for index in range(1, 11):
        rig.send([Frame(numpy.zeros((720, 1280, 3), numpy.uint8), Header(index * 10**8))] * 2)
        rig.pause(0.2)
    print(json.dumps([rig.settled(20)["frames processed"], rig.log]))
"""
FOUR_AT_ONCE = """
import subprocess
from imaxfs_ros.ros.programs import start
nodes = [start("imaxfs_node", {}, stderr=subprocess.PIPE, text=True) for _ in range(4)]
print(*(any("sequential mode" in line for line in node.stderr) for node in nodes))
for node in nodes:
    node.terminate()
print(*(node.wait() for node in nodes))
"""


@pytest.fixture
def container(ros, tmp_path):
    """Runs Python as Docker would: with a network and a /dev/shm of its own, and no DDS settings."""
    if subprocess.run(["unshare", "-nm", "mount", "-t", "tmpfs", "none", "/dev/shm"], check=False).returncode:
        pytest.skip("needs the right to make namespaces")

    def run(*arguments, shared_memory="1g", **settings):
        script = f"""ip link set lo up && mount -t tmpfs -o size={shared_memory} none /dev/shm && "$@"
            status=$?; echo "left $(du -sm /dev/shm | cut -f1)" >&2; exit $status"""
        environment = {name: value for name, value in os.environ.items() if not name.startswith(SETTINGS)}
        environment["PYTHONPATH"] = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
        return subprocess.run(
            ["unshare", "-nm", "sh", "-c", script, "sh", sys.executable, *map(str, arguments)],
            env={**environment, **{name: str(value) for name, value in settings.items()}},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=300,
        )

    return run


@pytest.fixture
def fast_dds(ros):
    """The variable that names a profile."""
    if not ros.middleware._uses("fastrtps"):
        pytest.skip("concerns Fast DDS")
    return ros.middleware._profile_variable()


def addresses(ran):
    assert ran.returncode == 0, ran.stderr
    return set(ran.stdout.rpartition("addresses")[2].split())


def megabytes_left(ran):
    return int(ran.stderr.split()[-1])


@pytest.mark.parametrize("setting", ["ROS_LOCALHOST_ONLY=1", "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"])
def test_our_default_listens_no_wider_than_the_environment(container, setting):
    settings = dict([setting.split("=")])
    plain = addresses(container("-c", LISTENING, **settings))
    assert plain
    assert addresses(container("-c", LISTENING, "ours", **settings)) == plain


def test_a_profile_in_the_working_folder_stays_in_force(container, fast_dds, tmp_path):
    (tmp_path / f"DEFAULT_{fast_dds.partition('_')[0]}_PROFILES.xml").write_text(LOOPBACK_PROFILE)
    found = addresses(container("-c", LISTENING, "ours"))
    assert "127.0.0.1" in found
    assert "0.0.0.0" not in found


def test_the_shipped_profiles_open_no_socket_of_their_own(ros, container, fast_dds):
    no_udp = {"FASTDDS_BUILTIN_TRANSPORTS": "SHM"}
    anyway = addresses(container("-c", LISTENING, **no_udp))  # none, unless this Fast DDS ignores that
    for name in ros.middleware.FAST_DDS_PROFILES:
        settings = {fast_dds: ros.programs.config_file(name), **no_udp}
        assert addresses(container("-c", LISTENING, **settings)) == anyway


def test_the_demo_in_64_mb(container, tmp_path):
    ran = container("-m", "imaxfs_ros.ros.demo", "--mode", "stereo", shared_memory="64m")
    assert ran.returncode == 0, ran.stderr
    assert "over ROS 2" in ran.stdout
    assert "Failed" not in ran.stdout + ran.stderr
    assert (tmp_path / "imaxfs_demo.png").exists()
    assert megabytes_left(ran) <= 1


@pytest.mark.parametrize("exported", [False, True])
def test_a_large_best_effort_stereo_camera_in_64_mb(ros, container, fast_dds, exported):
    settings = {fast_dds: ros.programs.config_file("fastdds_large_images.xml")} if exported else {}
    ran = container("-c", LARGE_STEREO, shared_memory="64m", **settings)
    assert ran.returncode == 0, ran.stderr
    processed, log = json.loads(ran.stdout.splitlines()[-1])
    assert processed == 20
    assert ("too little for fastdds_large_images.xml" in log) == exported


def test_processes_that_start_at_once_share_what_is_free(ros, container, fast_dds):
    settings = {fast_dds: ros.programs.config_file("fastdds_large_images.xml")}
    ran = container("-c", FOUR_AT_ONCE, shared_memory="80m", **settings)
    assert ran.stdout.split() == ["True"] * 4 + ["0"] * 4, ran.stderr


@pytest.mark.parametrize("size", ["256k", "16m"])
def test_too_little_shared_memory_gives_one_line(ros, container, fast_dds, tmp_path, size):
    own = tmp_path / "own.xml"
    own.write_text(ros.programs.config_file("fastdds_large_images.xml").read_text())
    settings = {fast_dds: own} if size == "16m" else {}
    ran = container(ROOT / "scripts/imaxfs_node", shared_memory=size, **settings)
    assert ran.returncode == 2
    line, _ = ran.stderr.splitlines()
    assert "--shm-size" in line


def test_a_refused_start_leaves_no_segment(ros, container, fast_dds):
    settings = {fast_dds: ros.programs.config_file("fastdds_large_images.xml")}
    ran = container(ROOT / "scripts/imaxfs_node", "--ros-args", "-p", "n:=5", **settings)
    assert ran.returncode == 2
    assert megabytes_left(ran) <= 1


@pytest.mark.parametrize(
    ("middleware", "named"),
    [("fastrtps", "fastdds_"), ("cyclonedds", "cyclonedds_large_images.xml"), ("zenoh", "reliable")],
)
def test_advice_fits_the_middleware(ros, monkeypatch, middleware, named):
    monkeypatch.setattr(ros.middleware, "_uses", lambda name: name == middleware)
    monkeypatch.setenv("CYCLONEDDS_URI", "/etc/own.xml")
    advice = ros.middleware.lost_frames_advice()
    assert named in advice
    assert ("fastdds_" in advice) == (middleware == "fastrtps")
    assert ("/etc/own.xml" in advice) == (middleware == "cyclonedds")
