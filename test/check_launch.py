"""The launch files and parameters through the real ros2 command. Run by `make test-launch`."""

import contextlib
import os
import signal
import subprocess

import pytest
import yaml
from node_frames import assert_identical, library_results, metric_planes, mono, stereo

from benchmarks.common.recordings import entries_of, write_ros2

VALUES = {"n": 24, "s0": 2, "M": 5000, "K0": 8}


def ros2(*arguments):
    command = ["ros2", *map(str, arguments)]
    ran = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=120)
    return ran.returncode, ran.stdout.strip()


def param(rig, verb, *arguments):
    return ros2("param", verb, "--no-daemon", "--spin-time", 3, f"{rig.namespace}/imaxfs", *arguments)[1]


@contextlib.contextmanager
def launched(rig, name, **arguments):
    """Ends with Ctrl-C, after which every process must have finished cleanly."""
    settings = [f"{key}:={value}" for key, value in {"namespace": rig.namespace, **arguments}.items()]
    process = subprocess.Popen(
        ["ros2", "launch", "imaxfs_ros", f"{name}.launch.py", *settings],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
        **rig.output,
    )
    try:
        rig.until(lambda: rig.reports or process.poll() is not None)
        assert rig.reports, rig.log
        yield
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
        assert rig.log.count("process started") == rig.log.count("finished cleanly"), rig.log
        assert "[ERROR]" not in rig.log
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def params_file(tmp_path):
    file = tmp_path / "my: parameters.yaml"
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": {**VALUES, "lossless": True}}}))
    return file


@pytest.mark.parametrize(
    ("mode", "frames_of", "topics"),
    [
        ("sequential", mono, {"image": "rig/image"}),
        ("stereo", stereo, {"left": "rig/left/image", "right": "rig/right/image"}),
    ],
)
def test_topics_and_the_parameter_file_reach_the_node(rig, ros, params_file, mode, frames_of, topics):
    captures = [frames_of(index) for index in range(4)]
    expected = library_results(captures, **VALUES)
    with launched(rig, mode, params_file=params_file, use_sim_time="true", **topics):
        assert rig.get(*VALUES, "mode", "use_sim_time") == [*VALUES.values(), mode, True]
        for frames in captures:
            rig.publish({f"rig/{topic}": each for topic, each in ros.messages_of(frames).items()})
        assert_identical(rig.results(len(expected)), expected)


@pytest.mark.parametrize("name", ["planes.yaml", "motions.yaml", "paper.yaml"])
def test_the_shipped_parameter_files(rig, ros, name):
    file = ros.programs.config_file(name)
    values = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    with launched(rig, "sequential", params_file=file, image_transport="compressed"):
        assert rig.get(*values, "image_transport") == [*values.values(), "compressed"]
        assert "unknown parameter" not in rig.log


def test_ros2_param(rig):
    with launched(rig, "stereo"):
        assert param(rig, "set", "s0", 2) == "Set parameter successful"
        assert param(rig, "set", "M", "1e5") == "Set parameter successful"
        assert "Min: 10, Max: 128" in param(rig, "set", "n", 5)
        assert "did you mean 'solver'" in param(rig, "set", "solvr", "highs")
        assert "read-only" in param(rig, "set", "mode", "sequential")
        dumped = yaml.safe_load(param(rig, "dump"))[f"{rig.namespace}/imaxfs"]["ros__parameters"]
        assert [float(dumped[name]) for name in ("s0", "M", "n")] == [2, 1e5, 30]
        assert dumped["mode"] == "stereo"
        rig.send(stereo(0))
        assert_identical(rig.results(1), library_results([stereo(0)], s0=2))


@pytest.mark.parametrize("mode", ["sequential", "stereo"])
def test_the_demo_with_its_mapper(rig, tmp_path, mode):
    with launched(rig, "demo", mode=mode, map=tmp_path / "map.ply"):
        rig.until((tmp_path / "map.ply").exists)
        assert any(len(metric_planes(result)) >= 3 for result in rig.results(1))


def test_replay(rig, tmp_path, params_file):
    captures = [stereo(index) for index in range(10)]
    entries = [(topic, time_ns + 5 * 10**9, each) for topic, time_ns, each in entries_of(captures)]
    # An early CameraInfo holds the frames back until this listener has been discovered.
    topic, _, info = next(entry for entry in entries if entry[0].endswith("camera_info"))
    bag = write_ros2(tmp_path / "a bag", [(topic, 10**9, info), *entries])
    topics = {"left": "/left/image_raw", "right": "/right/image_raw"}
    with launched(rig, "replay", bag=bag, mode="stereo", params_file=params_file, **topics):
        assert_identical(rig.results(10), library_results(captures, **VALUES))
        assert rig.get("use_sim_time", "lossless") == [True, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["stereo.launch.py", "params_file:=/no/such.yaml"], "there is no file /no/such.yaml"),
        (["replay.launch.py", "bag:=/no/such"], "there is no /no/such"),
        (["demo.launch.py", "mode:=mono"], "sequential"),
    ],
)
def test_a_wrong_argument_is_named(ros, arguments, message):
    status, output = ros2("launch", "imaxfs_ros", *arguments)
    assert status != 0
    assert message in output
