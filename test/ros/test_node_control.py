"""Parameters, diagnostics, start-up and exit of the real node."""

import os
import select
import signal
from dataclasses import replace

import cv2
import numpy as np
import pytest
from node_frames import STEREO, assert_same_content, content, library_results, own_lines, stamped, stereo
from solvers import HAS_MILP

from benchmarks.common.measures import children_of
from imaxfs_ros.config import Config


def test_numbers_are_taken_as_people_write_them(rig, tmp_path):
    file = tmp_path / "parameters.yaml"
    file.write_text(
        "/**:\n  ros__parameters:\n    s0: 1\n    M: 1e4\n    n: 40.0\n    K0: '12'\n    solvr: highs\n"
    )
    rig.start("--params-file", str(file))
    values = rig.get("s0", "M", "n", "K0")
    assert [(value, type(value)) for value in values] == [(1.0, float), (1e4, float), (40, int), (12, int)]
    assert "unknown parameter 'solvr'; did you mean 'solver'?" in rig.log
    assert rig.set(M=20000, s0="2e-1").successful


def test_every_parameter_is_described(rig):
    from rcl_interfaces.srv import DescribeParameters

    declared = Config.parameters()
    reply = rig.start().call(DescribeParameters, "describe_parameters", names=list(declared))
    for described, parameter in zip(reply.descriptors, declared.values(), strict=True):
        ranges = [
            (each.from_value, each.to_value)
            for each in [*described.integer_range, *described.floating_point_range]
        ]
        assert (described.description, described.read_only) == (parameter.description, parameter.read_only)
        assert ranges == ([parameter.limits] if parameter.limits else [])
    assert rig.get(*declared) == [parameter.default for parameter in declared.values()]


def test_changes_are_checked_as_a_whole_and_apply_to_the_next_pair(rig):
    rig.start(mode="stereo")
    refusals = [
        ({"n": 20, "s0": -1.0}, ["s0", "100"]),
        ({"n": 20, "solver": "cplex"}, ["solver", "native, gurobi, highs"]),
        ({"n": 20.5}, ["n must be a whole number"]),
        ({"n": 20, "k0": 5}, ["did you mean 'K0'"]),
        ({"n": 20, "mask": "/no/such.png"}, ["/no/such.png"]),
        ({"mode": "sequential"}, ["mode", "read-only"]),
        ({"n": None}, ["n"]),
    ]
    for values, words in refusals:
        outcome = rig.set(**values)
        assert not outcome.successful, values
        assert all(word in outcome.reason for word in words), outcome.reason
    rig.send(stereo(0))
    (before,) = rig.results(1)
    assert_same_content(before, *library_results([stereo(0)]))

    values = {"n": 20, "s0": 1, "max_image_size": 280}
    assert rig.set(**values).successful
    rig.send(stamped(stereo(0), 2 * 10**9))
    after = rig.results(2)[1]
    assert_same_content(after, *library_results([stereo(0)], **values))
    assert len(content(after)["labels"]) != len(before.labels)


def test_a_mask_that_is_set_again_is_read_again(rig, tmp_path):
    file, mask = tmp_path / "mask.png", np.full((240, 320), 255, np.uint8)
    cv2.imwrite(str(file), mask)
    rig.start(mode="stereo", mask=file).send(stereo(0))
    assert rig.results(1)[0].points1[:, 0].min() < 100
    mask[:, :160] = 0
    cv2.imwrite(str(file), mask)
    assert rig.set(mask=str(file)).successful
    rig.send(stereo(1))
    assert rig.results(2)[1].points1[:, 0].min() > 150
    file.write_text("no picture")
    assert str(file) in rig.set(mask=str(file)).reason


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("n:=5", "n must be a whole number from 10 to 128, not 5"),
        ("mask:=/no/such.png", "/no/such.png"),
        ("qos_overrides.{}/image.subscription.reliability:=sometimes", "sometimes"),
    ],
)
def test_a_bad_start_gives_one_line(rig, setting, message):
    assert rig.spawn("imaxfs_node", "-p", setting.format(rig.namespace)).wait(60) == 2
    (line,) = own_lines(rig.log)
    assert message in line


@pytest.mark.parametrize("fault", ["absent", "licence"])
def test_an_unusable_gurobi_gives_one_line(rig, tmp_path, monkeypatch, fault):
    if fault == "absent":
        (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['gurobipy'] = None\n")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    else:
        pytest.importorskip("gurobipy")
        (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nVERSION=12\nEXPIRATION=2001-01-01\n")
        monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    assert rig.spawn("imaxfs_node", solver="gurobi").wait(60) == 2
    (line,) = own_lines(rig.log)
    assert ("gurobipy" if fault == "absent" else "licen") in line.lower()


def test_diagnostics_tell_rates_delay_matches_and_calibration(rig):
    rig.start(mode="stereo", use_sim_time=True)  # with no /clock
    for index in range(3):
        rig.send(stereo(index))
        results = rig.results(index + 1)
    last = rig.settled(6)
    assert last["matches"] == len(results[-1].labels) > 0
    assert last["structures"] == len(results[-1].structures)
    assert last["calibration"] == results[-1].calibration
    assert last["solves cut short"] == sum(result.solves_cut_short for result in results)
    busy = [report for report in rig.reports if float(report["output rate (Hz)"]) > 0]
    assert max(float(report["input rate (Hz)"]) for report in rig.reports) > 0
    assert max(float(report["longest delay (s)"]) for report in busy) >= results[-1].fit_seconds > 0
    assert (busy[-1]["level"], busy[-1]["message"]) == (0, "running")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_node_during_a_fit(rig, number):
    """These fits would take minutes. benchmarks.live times the exit."""
    slow = {"solver": "highs"} if HAS_MILP else {"node_budget": 10**6, "s0": 0.05}
    rig.start(mode="stereo", n=100, lossless=True, **slow)
    frames = replace(STEREO, size=(640, 480)).frames(0)
    for index in range(1, 51):
        rig.send(stamped(frames, index * 10**8))
    rig.until(lambda: rig.reports[-1]["frames received"] == 100)
    assert rig.reports[-1]["frames waiting"] > 0
    logged = rig.log
    rig.process.send_signal(number)
    assert rig.process.wait(10) == 0
    assert rig.log == logged


def test_the_node_ends_with_the_cause_if_its_tracking_process_is_killed(rig):
    (child,) = children_of(rig.start(mode="stereo").process.pid)
    os.kill(child, signal.SIGKILL)
    assert rig.process.wait(10) == 1
    assert "the tracking process has ended" in rig.log


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_tracking_process_does_not_outlive_the_node(rig, number):
    (child,) = children_of(rig.start(mode="stereo").process.pid)
    handle = os.pidfd_open(child)
    rig.process.send_signal(number)
    ended = select.select([handle], [], [], 10)[0]
    os.close(handle)
    assert ended
