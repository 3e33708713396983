import io
import re
import zipfile

import numpy as np
import pytest
import scipy.io

from imaxfs_ros.fitting.fitter import MAX_MATCHES
from imaxfs_ros.offline.matches.files import read_matches

VALUES = np.array(
    [
        [1210.25, 512.5, 1204.75, 527.5, 0.5],
        [77.5, 31.25, -49.5, 36.0, 0.25],
        [545.0, 734.5, 526.25, 753.5, 0.75],
        [152.5, 386.5, 125.5, 398.25, 0.125],
        [32.25, 776.5, 2.5, 796.5, 1.0],
    ]
)
HEADER = "x1,y1,x2,y2,score\n"
BODY = "".join(",".join(f"{value:g}" for value in row) + "\n" for row in VALUES)
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(text, form):
    return "".join(form.format(line, index) + "\n" for index, line in enumerate(text.splitlines()))


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "mätches 匹配"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        write_and_read.notes = []
        return np.column_stack(
            [part for part in read_matches(path, write_and_read.notes.append) if part is not None]
        )

    return write_and_read


def saved(save, *arguments, **arrays):
    file = io.BytesIO()
    save(file, *arguments, **arrays)
    return file.getvalue()


TABLES = {
    "clean": CLEAN,
    "no header": BODY,
    "capitals and units": "X_1 (px), Y_1 (px), X_2 [px], Y2 px, Confidence\n" + BODY,
    "other names": "u_left,v_left,u_right,v_right,weight\n" + BODY,
    "counted from 0": "x0,y0,x1,y1,score\n" + BODY,
    "columns in another order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "title": "Café wall, second try\n\n" + CLEAN,
    "title with numbers": "Run 3 of 21 12 2026\n" + CLEAN.replace(",", " "),
    "title and no header": "Matches of frames 10 and 11\n" + BODY.replace(",", " "),
    "count first": "5\n" + BODY,
    "blank rows": each_line(CLEAN, "{}\n\n,,,,"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", "  "),
    "quoted decimal commas": each_line(GERMAN.replace(";", '","'), '"{}"'),
    "thousands": GERMAN.replace("1210", "1.210").replace("1204", "1\N{NO-BREAK SPACE}204"),
    "sep line": "sep=;\n" + GERMAN,
    "units row": HEADER + "px,px,px,px,-\n" + BODY,
    "markdown": each_line(CLEAN.replace(",", " | "), "| {} |").replace("\n", "\n|---|---|---|---|---|\n", 1),
    "code fence": f"```csv\n{CLEAN}```\n",
    "numpy": saved(np.savetxt, VALUES, delimiter=",", header="x1 y1 x2 y2 score"),
    "pandas": "," + HEADER + each_line(BODY, "{1},{0}"),
    "pandas without names": ",0,1,2,3,4\n" + each_line(BODY, "{1},{0}"),
    "empty outer columns": each_line(BODY, ",{},"),
    "notes": HEADER[:-1] + ",note\n" + BODY.replace("\n", ',"a, b\nc"\n', 2),
    "joined files": CLEAN.replace("0.75\n", "0.75\n\ufeff" + HEADER),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{name: ("Café\n" + GERMAN).encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "npz": saved(np.savez, x1=VALUES[:, :2], x2=VALUES[:, 2:4], scores=VALUES[:, 4]),
    "npz as OpenCV": saved(
        np.savez_compressed, pts1=VALUES[:, None, :2], pts2=VALUES[:, None, 2:4], score=VALUES[:, 4:]
    ),
    "npz of columns": saved(np.savez, **dict(zip(HEADER.strip().split(","), VALUES.T, strict=True))),
    "npz of one table": saved(np.savez, VALUES),
    "npy": saved(np.save, VALUES.astype(np.float32)),
    "mat": saved(scipy.io.savemat, {"x1": VALUES.T[:2], "x2": VALUES.T[2:4], "scores": VALUES[:, 4]}),
    "adelaide": saved(
        scipy.io.savemat, {"data": np.insert(VALUES[:, :4], [2, 4], 1, axis=1).T, "score": -VALUES[:, 4]}
    ),
}


@pytest.mark.parametrize("form", TABLES)
def test_every_form_gives_the_clean_values(read, form):
    assert read(TABLES[form]).tolist() == VALUES.tolist()


def test_a_descriptor_distance_is_turned_into_a_score(read):
    assert read(CLEAN.replace("score", "Distance"))[:, 4].tolist() == (-VALUES[:, 4]).tolist()


def test_homogeneous_rows_with_a_label_have_no_score(read):
    assert read("1.5 2 1 3 4 1 7\n5 6 1 7 8 1 0\n").tolist() == [[1.5, 2, 3, 4], [5, 6, 7, 8]]


def test_commas_between_spaces_are_decimals_even_where_they_could_separate(read):
    assert read("100,5 130,5 140,5 150,5\n" * 2).tolist() == [[100.5, 130.5, 140.5, 150.5]] * 2


def test_what_was_assumed_or_left_out_is_said(read):
    read(CLEAN)
    assert read.notes == []
    read(BODY)
    assert "read as x1, y1, x2, y2 and score" in read.notes[0]
    assert read(CLEAN.replace("score", "scroe")).shape == (5, 4)
    assert read.notes == ["columns not used: scroe"]


@pytest.mark.parametrize(
    "cell", ["", "NaN", "inf", "1e999", "#N/A", "#DIV/0!", "####", "about 3", "1_0", "5%"]
)
@pytest.mark.parametrize("header", ["", "x1,y1,x2,y2\n"])
@pytest.mark.parametrize("row", [0, 2])
def test_a_bad_cell_is_never_skipped(read, cell, header, row):
    lines = ["10,20,30,40"] * 4
    lines[row] = f"{cell},20,30,40"
    with pytest.raises(ValueError, match=f"line {row + 1 + bool(header)}: x1 is"):
        read(header + "\n".join(lines))


def zipped(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, "")
    return file.getvalue()


REFUSED = [
    ("", "no matches"),
    ("just words\n", "no matches"),
    ("1,2,3\n4,5,6\n", "line 1: 3 values, but a match needs"),
    (CLEAN + "1,2,3,4\n", "line 7: 4 values, but the header on line 1 has 5"),
    (HEADER + "1,5,2,5,3,5,4,5,0,5\n", "line 2: 10 values, but the header"),
    (BODY + "1,2\n", "line 6: 2 values, but line 1 has 5"),
    ("1,5,2,5,3,5,4,5\n", "line 1: 8 columns and no header"),
    ("x1,y1,x2,yy2\n1,2,3,4\n", "line 1: the header lacks a coordinate"),
    ("x1 x2 y1 z\n1 2 3 4\n", "line 1: the header lacks a coordinate"),
    ("row1,col1,row2,col2\n1,2,3,4\n", "line 1: unknown column names"),
    ("row1 col1 row2 col2\n1 2 3 4\n", "line 1: unknown column names"),
    ("x1,y1,x2,y2,x2\n1,2,3,4,5\n", "line 1: the header has x2 twice"),
    ("x0,y0,x1,y1,x2,y2\n1,2,3,4,5,6\n", "line 1: the header names more than two points"),
    (GERMAN.replace("31,25", "31.25"), "line 3: y1 is '31.25', but line 2 has a decimal comma"),
    ("987;1,234;12;13\n", "line 1: y1 is '1,234', which could be thousands or decimals"),
    (each_line("9.5,2,3,4\n" * 6, "{1},{0}"), "line 1: the first of 5 columns looks like a row number"),
    ("9.5,2,3,4,0\n9.5,2,3,4,1\n" * 6, "line 1: the last of 5 columns could be a label"),
    ("id,x1,y1,x2,y2\na,1,2,3,4\nTotal,1,2,3,4\n", "line 3: 'Total' starts a summary row"),
    ('x1,y1,x2,y2,note\n1,2,3,4,"a\n5,6,7,8,b\n', "line 2: a quotation mark is never closed"),
    ("1,2,3,4\n" * (MAX_MATCHES + 1000), "limit of 200,000 matches"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    (zipped("xl/workbook.xml"), "save the table as CSV"),
    (TABLES["npz"][:-30], "cut off or damaged"),
    (TABLES["adelaide"][:-30], "cut off or damaged"),
    (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "save it with -v7"),
    (saved(np.savez, a=VALUES, b=VALUES), "expected the arrays x1 and x2.* it holds a, b"),
    (saved(np.savez, x1=VALUES[:, :2], x2=VALUES[1:, :2]), "x1 has 5 points, but x2 has 4"),
    (saved(np.savez, x1=VALUES[:, :3], x2=VALUES[:, :2]), r"x1 has the shape \(5, 3\)"),
    (saved(np.savez, x1=VALUES[:, :2], x2=np.full((5, 2), np.nan)), r"x2 is nan at index \(0, 0\)"),
    (saved(np.savez, x1=np.array([{}]), x2=np.array([{}])), "Python objects"),
    (saved(np.savez_compressed, np.zeros((MAX_MATCHES + 1, 4), np.uint8)), "limit of 200,000 matches"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[re.sub(r"\W+", "_", m) for _, m in REFUSED])
def test_what_is_not_certain_is_refused_with_its_place_and_cause(read, content, message):
    with pytest.raises(ValueError, match=f"mätches 匹配.*{message}"):
        read(content)
