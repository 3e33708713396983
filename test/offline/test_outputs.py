import contextlib
import fcntl
import json
import os
import pty
import re
import resource
import shutil
import signal
import struct
import subprocess
import termios
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from bag_files import write_mcap
from mcap.reader import make_reader
from offline_runs import (
    ROOT,
    assert_files_agree,
    imaxfs,
    records,
    refusal,
    room,
    start_imaxfs,
    summary,
    table,
)

from benchmarks.common.recordings import entries_of, write_ros2
from imaxfs_ros.config import Config
from imaxfs_ros.offline.outputs.report import Report
from imaxfs_ros.offline.outputs.summary import Summary
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.frame import Header

SAMPLE = ROOT / "test" / "format_1"
MARKUP = "=1+1<img src=x onerror=alert(1)><script>"


@pytest.fixture(scope="module")
def long_bag(tmp_path_factory):
    captures = (
        [replace(frame, header=Header(10**9 + index * 10**8), pose=None) for frame in room(True)[index % 6]]
        for index in range(300)
    )
    return write_ros2(tmp_path_factory.mktemp("long") / "bag", entries_of(captures))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The results of a bag whose names try to be markup and formulas."""
    folder = tmp_path_factory.mktemp("finished")
    captures = [
        [
            replace(frame, header=replace(frame.header, frame_id=MARKUP), topic=f"{MARKUP}/{frame.topic}")
            for frame in frames
        ]
        for frames in room(True)
    ]
    bag = write_mcap(folder / f"{MARKUP}.mcap", list(entries_of(captures))[:-1])
    assert imaxfs("bag", bag, "--out", folder / "out").code == 0
    return folder / "out"


def test_results_are_replaced_only_when_asked_and_other_files_stay(tmp_path, long_bag):
    command = "bag", long_bag, "--out", tmp_path, "--end"
    (tmp_path / "notes.txt").write_text("mine")
    assert imaxfs(*command, 0.1).code == 0
    assert "--overwrite" in refusal(*command, 0)
    assert "not in the bag" in refusal(*command, 0, "--overwrite", "--image", "/absent")
    assert "written over" in refusal("bag", tmp_path / "results_bag", "--out", tmp_path, "--overwrite")
    assert len(assert_files_agree(tmp_path)) == 2
    assert imaxfs(*command, 0, "--overwrite").code == 0
    assert len(assert_files_agree(tmp_path)) == 1 and (tmp_path / "notes.txt").read_text() == "mine"


def wait_for_records(process, folder):
    path = folder / "results.jsonl"
    while not (path.exists() and path.read_bytes().count(b"\n") >= 2):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGTERM, 2)])
def test_a_stopped_run_leaves_whole_files(tmp_path, long_bag, number, jobs):
    process = start_imaxfs("bag", long_bag, "--out", tmp_path, "--jobs", jobs)
    wait_for_records(process, tmp_path)
    os.killpg(process.pid, number)
    out, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (128 + number, "imaxfs: interrupted\n")
    count = len(assert_files_agree(tmp_path))
    assert 2 <= count < 300 and f"{count} pairs kept" in out
    assert summary(tmp_path)["stopped_by"] == "interrupted"


def test_workers_end_with_a_killed_run(tmp_path, long_bag):
    process = start_imaxfs("bag", long_bag, "--out", tmp_path, "--jobs", 2)
    wait_for_records(process, tmp_path)
    process.kill()
    process.communicate(timeout=60)  # the workers hold these pipes for as long as they live
    assert len((tmp_path / "results.jsonl").read_bytes().splitlines()) >= 2


def test_a_killed_worker_ends_the_run_with_whole_files(tmp_path, long_bag):
    process = start_imaxfs("bag", long_bag, "--out", tmp_path, "--jobs", 2)
    wait_for_records(process, tmp_path)
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    if not children.exists():
        process.kill()
        pytest.skip("this system does not list a process's children")
    os.kill(int(children.read_text().split()[-1]), signal.SIGKILL)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and errors.startswith("imaxfs: error: a worker process ended early")
    assert errors.count("\n") == 1 and len(assert_files_agree(tmp_path)) >= 2


def test_a_failed_write_leaves_whole_files(tmp_path, long_bag):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    process = start_imaxfs("bag", long_bag, "--out", tmp_path, preexec_fn=limit_file_size)
    _, errors = process.communicate(timeout=60)
    count = len(assert_files_agree(tmp_path))
    assert process.returncode == 1 and 2 <= count < 300
    assert (
        errors
        == f"imaxfs: error: {tmp_path}/results.jsonl: File too large; {count} pairs kept in {tmp_path}\n"
    )


def test_a_terminal_gets_a_progress_bar(tmp_path, long_bag):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    process = start_imaxfs("bag", long_bag, "--out", tmp_path, "--stride", 100, stderr=terminal)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):
        while piece := os.read(screen, 4096):
            shown += piece
    os.close(screen)
    process.communicate()
    assert process.returncode == 0 and b"0/3 [" in shown


def test_names_from_the_bag_stay_text(finished):
    assert records(finished)[0]["frame_id1"] == MARKUP
    assert table(finished / "structures.csv")[0]["frame_id"] == "'" + MARKUP
    page = (finished / "report.html").read_text("utf-8")
    assert "<img src=x" not in page and page.count("<script>") == 1 and "&lt;img src=x" in page
    assert not re.search(r"(src|href)=\"(?!data:)", page)


def test_the_report_steps_through_its_overlays_in_a_browser(tmp_path, finished):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("Chromium is not installed")
    probe = """<script>onload = () => {
      const seen = [], look = () => seen.push([...document.querySelectorAll(".overlay")]
        .filter((each) => getComputedStyle(each).visibility === "visible")
        .map((each) => [each.dataset.time, each.querySelector("img").naturalWidth]));
      look();
      document.getElementById("next").click(); look();
      document.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight"})); look();
      const plot = document.querySelector("svg");
      plot.dispatchEvent(new MouseEvent("click", {clientX: plot.getBoundingClientRect().right})); look();
      document.body.textContent = JSON.stringify(seen);
    }</script>"""
    page = tmp_path / "report.html"
    page.write_text((finished / "report.html").read_text("utf-8") + probe, "utf-8")
    flags = ["--headless", "--disable-gpu", "--no-first-run", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += [f"--disable-{what}" for what in ("quic", "background-networking", "component-update", "sync")]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    dom = subprocess.run(
        [browser, *flags, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120
    )
    seen = json.loads(re.search(r"<body>(.*)</body>", dom.stdout, re.S)[1])
    assert seen == [[[time, 320]] for time in ("0.0", "0.1", "0.2", "0.4")]


def test_the_report_stays_under_25_mb_with_every_part_at_its_bound(finished):
    result = Pipeline(Config(mode="stereo")).process(*room(True)[0])
    noise = np.random.default_rng(0).integers(0, 256, (540, 720), dtype=np.uint8)
    report = Report(Summary())
    # 1,500 pairs fill the plots, and the first 120 the overlays.
    for index in range(1500):
        crowd = tuple(replace(result.structures[0], id=index * 20 + each + 1) for each in range(20))
        report.add(index, index / 10, replace(result, structures=crowd, image=noise))
        report.skip(0.0, 0, '"' * 9000, '"' * 9000)
        if index == 119:
            fullest = b"".join(report.page(summary(finished)))
    page = b"".join(report.page(summary(finished)))
    overlays = re.findall(rb'base64,([^"]*)', page)
    assert 60 <= len(overlays) <= 120 and b"One pair in 16" in page
    assert fullest.count(b"base64,") == 120 and len(fullest) < 25e6
    assert len(page) - sum(map(len, overlays)) + 120 * max(map(len, overlays)) < 25e6


def kinds(value):
    """The keys and types in a JSON value, as a set of paths."""
    if isinstance(value, dict):
        return {f"{key}/{path}" for key, inner in value.items() for path in kinds(inner)}
    if isinstance(value, list):
        return {f"[]/{path}" for inner in value for path in kinds(inner)}
    return {type(value).__name__}


def test_the_stored_sample_of_format_1_opens_and_todays_files_hold_all_it_has(finished):
    stored = assert_files_agree(SAMPLE)
    assert len(stored) == 2 and {record["format_version"] for record in stored} == {1}
    assert kinds(stored) <= kinds(records(finished))
    assert summary(SAMPLE).keys() <= summary(finished).keys()
    for name in ("structures.csv", "skipped.csv"):
        old, new = (list(table(folder / name)[0]) for folder in (SAMPLE, finished))
        assert new[: len(old)] == old


def test_the_message_definitions_are_those_of_the_stored_sample(finished):
    def definitions(folder):
        with (folder / "results_bag" / "results_0.mcap").open("rb") as file:
            return {each.name: each.data for each in make_reader(file).get_summary().schemas.values()}

    today = definitions(finished)
    assert today.pop("imaxfs_ros/msg/MovingObjectArray")
    assert today == definitions(SAMPLE)


def test_the_format_page_names_every_field_and_column(finished):
    words = set(
        re.findall(
            r"\w+", " ".join(re.findall(r"`(.*?)`", (ROOT / "docs" / "formats.md").read_text("utf-8")))
        )
    )
    fields = {key for path in kinds(records(finished)) for key in path.split("/")[:-1]} - {"[]"}
    fields |= {
        *summary(finished),
        *table(finished / "structures.csv")[0],
        *table(finished / "skipped.csv")[0],
    }
    assert {name for name in fields - words if not re.fullmatch(r"m\d\d", name)} == set()
