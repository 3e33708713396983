import json
import struct
import subprocess
import sys
import zlib

import cv2
import numpy as np
import pytest
import scipy.io
from offline_runs import ROOT, imaxfs, refusal, room, start_imaxfs
from solvers import needs_milp

import imaxfs_ros
from benchmarks.common import generated
from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.pipeline import process_pair

FIRST, SECOND = room(False)[0][0].image, room(False)[5][0].image


def save(path, pixels, suffix=".png"):
    path.write_bytes(cv2.imencode(suffix, pixels)[1].tobytes())
    return path


def record(*arguments):
    run = imaxfs(*arguments, "--json")
    assert run.code == 0 and run.out.count("\n") == 1, run
    return json.loads(run.out)


@pytest.fixture(scope="module")
def library_result():
    return process_pair(FIRST, SECOND, Config())


@pytest.fixture
def matches(tmp_path, library_result):
    values = np.column_stack([library_result.points1, library_result.points2, library_result.scores])
    np.savetxt(tmp_path / "matches.csv", values, delimiter=",", header="x1,y1,x2,y2,score")
    return tmp_path / "matches.csv"


@needs_milp
def test_highs_prints_nothing_beside_the_record(tmp_path):
    scene = generated.planes(4, [0.5, 0.5], 40, 10)
    np.savez(tmp_path / "m.npz", x1=scene.x1, x2=scene.x2)
    (tmp_path / "p.yaml").write_text("solver: highs\nn: 16\npatience: 2\n")
    out, _ = start_imaxfs("fit", tmp_path / "m.npz", "--params", tmp_path / "p.yaml", "--json").communicate()
    assert len(json.loads(out)["structures"]) == 2


def test_fit_gives_the_library_result_with_the_flag_over_the_file(tmp_path, matches, library_result):
    (tmp_path / "p.yaml").write_text("/**:\n  ros__parameters:\n    n: 20\n    model: fundamental\n")
    found = record("fit", matches, "--params", tmp_path / "p.yaml", "--model", "homography")
    expected = imaxfs_ros.fit(library_result.points1, library_result.points2, library_result.scores, n=20)
    assert (found["format_version"], found["status"]) == (1, "ok")
    assert found["labels"] == expected.labels.tolist()
    assert [(each["id"], each["matrix"], each["inlier_scale"]) for each in found["structures"]] == [
        (label, each.matrix.tolist(), each.inlier_scale) for label, each in enumerate(expected.structures, 1)
    ]
    assert record("fit", matches, "--params", tmp_path / "p.yaml")["structures"][0]["model"] == "fundamental"


def test_the_table_has_a_row_for_each_structure(matches):
    structures = record("fit", matches)["structures"]
    lines = imaxfs("fit", matches).out.splitlines()
    assert f"{len(structures)} structures" in lines[0]
    assert [line.split()[2] for line in lines[2:]] == [str(each["inlier_count"]) for each in structures]


def test_too_few_matches_are_a_status(tmp_path):
    (tmp_path / "few.txt").write_text("1 2 3 4\n")
    found = record("fit", tmp_path / "few.txt")
    assert (found["status"], found["labels"], found["structures"]) == ("too_few_matches", [0], [])


def test_adelaide_scores_are_distances(data_dir):
    path = data_dir / "adelaide_homography" / "library.mat"
    scene = scipy.io.loadmat(path)
    expected = imaxfs_ros.fit(scene["data"][:2].T, scene["data"][3:5].T, -scene["score"].ravel())
    assert record("fit", path)["labels"] == expected.labels.tolist()


IMAGES = {
    "grey": (lambda grey: grey, ".png"),
    "colour": (lambda grey: cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), ".bmp"),
    "alpha": (lambda grey: cv2.cvtColor(grey, cv2.COLOR_GRAY2BGRA), ".png"),
    "16 bits": (lambda grey: grey.astype(np.uint16) * 257, ".png"),
    "12 of 16 bits": (lambda grey: grey.astype(np.uint16) << 4, ".tiff"),
    "float": (lambda grey: grey / np.float32(255), ".tiff"),
}


@pytest.mark.parametrize("form", IMAGES)
def test_pair_gives_the_library_result_for_every_kind_of_image(tmp_path, form, library_result):
    convert, suffix = IMAGES[form]
    paths = save(tmp_path / "früh 1", convert(FIRST), suffix), save(tmp_path / "后", convert(SECOND), suffix)
    found = record("pair", *paths, "--overlay", tmp_path / "new" / "ü.png")
    assert len(found["structures"]) >= 2
    assert found["points2"] == library_result.points2.tolist()
    assert found["labels"] == library_result.labels.tolist()
    overlay = cv2.imdecode(np.fromfile(tmp_path / "new" / "ü.png", np.uint8), cv2.IMREAD_COLOR)
    assert overlay.shape == (*SECOND.shape, 3) and np.ptp(overlay, axis=2).max() > 100


def test_images_of_two_sizes_keep_their_own_pixels(tmp_path):
    larger = cv2.resize(FIRST, None, fx=1.5, fy=1.5)
    found = record("pair", save(tmp_path / "a.png", FIRST), save(tmp_path / "b.png", larger))
    matrix = np.array(found["structures"][0]["matrix"])
    corner = matrix @ (200, 100, 1)
    assert corner[:2] / corner[2] == pytest.approx((300.25, 150.25), abs=0.5)


def test_a_photograph_is_turned_as_its_exif_tag_says(tmp_path):
    jpeg = cv2.imencode(".jpg", np.rot90(FIRST))[1].tobytes()
    exif = b"Exif\0\0MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0, 0)
    (tmp_path / "b.jpg").write_bytes(
        jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + jpeg[2:]
    )
    found = record("pair", save(tmp_path / "a.png", FIRST), tmp_path / "b.jpg")
    assert np.median(np.abs(np.subtract(found["points1"], found["points2"]))) < 0.5


def test_errors_are_one_line_that_names_the_cause(tmp_path, matches):
    good, bad = save(tmp_path / "a.png", FIRST), tmp_path / "bad\n\x1b[0m.jpg"
    assert r"bad\n\x1b[0m.jpg: No such file" in refusal("pair", good, bad)
    bad.write_bytes(cv2.imencode(".jpg", FIRST)[1].tobytes()[:5000])
    assert "cut off" in refusal("pair", good, bad)
    assert "not an image" in refusal("pair", good, matches)
    assert "Is a directory" in refusal("fit", tmp_path)
    assert "would replace an input" in refusal("pair", good, good, "--overlay", good)
    assert "must end in .png" in refusal("pair", good, good, "--overlay", tmp_path / "x")
    assert "invalid choice" in refusal("fit", matches, "--model", "plane")
    assert "required" in refusal()
    (tmp_path / "p.yaml").write_text("k0: 3\n")
    assert "line 1: unknown parameter 'k0'" in refusal("fit", matches, "--params", tmp_path / "p.yaml")


@pytest.mark.parametrize(("side", "cause"), [(30_000, "limit of 100,000,000 pixels"), (1000, "damaged")])
def test_a_png_is_refused_by_its_header_and_the_codec_stays_quiet(tmp_path, side, cause):
    png = bytearray(cv2.imencode(".png", FIRST)[1].tobytes())
    png[16:24] = struct.pack(">II", side, side)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    (tmp_path / "a.png").write_bytes(png)
    process = start_imaxfs("pair", tmp_path / "a.png", tmp_path / "a.png")
    _, errors = process.communicate()
    assert process.returncode == 1 and errors.count("\n") == 1 and cause in errors


def test_a_closed_pipe_ends_the_command_quietly(matches):
    with start_imaxfs("fit", matches, "--json") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_demo_gets_its_own_arguments():
    run = imaxfs("demo", "--help")
    assert run.code == 0 and run.out.startswith("usage: imaxfs demo")


def test_absent_packages_are_named_in_one_install_command(tmp_path):
    """As after a colcon build, since rosdep has no keys for these."""
    hidden = "import sys; sys.modules.update(rosbags=None, mcap=None)"
    code = f"{hidden}; import runpy; runpy.run_path('scripts/imaxfs', run_name='__main__')"
    command = [sys.executable, "-c", code, "bag", tmp_path, "--out", tmp_path / "out"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    (line,) = ran.stderr.splitlines()
    assert ran.returncode == 1
    assert "pip install" in line and line.endswith(" rosbags mcap")


def test_a_pair_with_only_the_right_calibration_names_the_missing_flag():
    flags = "--right-calibration-file", "right.yaml"
    assert "give --calibration-file too" in refusal("pair", "left.png", "right.png", *flags)
