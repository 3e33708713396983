"""Runs the imaxfs command for the tests, and reads what it wrote."""

import contextlib
import csv
import functools
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from rosbags.highlevel import AnyReader

from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.offline.cli import main

ROOT = Path(__file__).parents[2]


def imaxfs(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())


def start_imaxfs(*arguments, **options):
    """As a process of its own, in its own group, so that a test can press Ctrl-C."""
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-m", "imaxfs_ros", *map(str, arguments)],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options},
        env={**os.environ, "PYTHONPATH": path},
        start_new_session=True,
    )


def refusal(*arguments):
    """The command's error, which must be its only line of standard error."""
    run = imaxfs(*arguments)
    assert run.code != 0 and len(run.err.splitlines()) == 1 and run.err.startswith("imaxfs: error: "), run
    return run.err


@functools.cache
def room(stereo, count=6):
    """Small frames of the rendered room."""
    scene = Scene(stereo=stereo, size=(320, 240), noise=1.0, rate=10.0)
    return [scene.frames(index) for index in range(count)]


def records(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def bag_messages(folder, topic):
    """Decoded from nothing but the definitions inside the bag."""
    with AnyReader([folder / "results_bag"]) as reader:
        wanted = [each for each in reader.connections if each.topic == topic]
        return [reader.deserialize(data, each.msgtype) for each, _, data in reader.messages(wanted)]


def assert_files_agree(folder):
    """Every output holds the same pairs. Gives the records."""
    found = records(folder)
    structures = [(pair, each) for pair, record in enumerate(found) for each in record["structures"]]
    assert [
        (int(row["pair"]), int(row["id"]), float(row["m13"])) for row in table(folder / "structures.csv")
    ] == [(pair, each["id"], each["matrix"][0][2]) for pair, each in structures]
    messages = bag_messages(folder, "/imaxfs/structures")
    assert [message.labels.tolist() for message in messages] == [record["labels"] for record in found]
    planes = [plane for message in bag_messages(folder, "/imaxfs/planes") for plane in message.planes]
    assert [(plane.id, *plane.plane.coef) for plane in planes] == [
        (each["id"], *each["plane"]["normal"], -each["plane"]["distance"])
        for _, each in structures
        if "plane" in each
    ]
    assert summary(folder)["pairs"] == len(found)
    assert f'<b id="pairs">{len(found)}</b>' in (folder / "report.html").read_text("utf-8")
    assert not list(folder.glob(".*"))
    return found
