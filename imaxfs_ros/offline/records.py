"""A result as a JSON record, and as a table to read. docs/formats.md describes the record."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..pipeline.result import PairResult, Plane, TrackedStructure
from .console import counted, one_line

FORMAT_VERSION = 1

Record = dict[str, Any]


def record_of(result: PairResult, time: float | None = None) -> Record:
    """`time` is the pair's place in a bag. There are no timings, so that equal input gives equal bytes."""
    record: Record = {"format_version": FORMAT_VERSION, "status": result.status.value}
    if time is not None:
        record |= {
            "time": time,
            "stamp1_ns": result.header1.stamp_ns,
            "stamp2_ns": result.header2.stamp_ns,
            "frame_id1": result.header1.frame_id,
            "frame_id2": result.header2.frame_id,
            "calibration": result.calibration,
            "doubts": list(result.doubts),
        }
    if rows := result.misalignment:
        record["misalignment"] = {
            "drop": rows.drop,
            "roll_deg": float(np.degrees(rows.roll)),
            "rms": rows.size,
        }
    return record | {
        "solves_cut_short": int(result.solves_cut_short),
        "structures": [_structure(structure) for structure in result.structures],
        "points1": _numbers(result.points1),
        "points2": _numbers(result.points2),
        "scores": _numbers(result.scores),
        "labels": result.labels.tolist(),
        "residuals": _numbers(result.residuals),
    }


def json_line(record: Record) -> str:
    return json.dumps(record, separators=(",", ":"), allow_nan=False) + "\n"


def print_result(result: PairResult, as_json: bool, calibrated: bool = False) -> None:
    said = {"calibration": result.calibration, "doubts": list(result.doubts)} if calibrated else {}
    table = _table(result) + (_plane_table(result) if calibrated else "")
    print(json_line(record_of(result) | said) if as_json else table, end="")


def _plane_table(result: PairResult) -> str:
    planes = [(each.id, each.plane) for each in result.structures if each.plane]
    lines = [one_line(f"calibration: {result.calibration}")]
    if result.misalignment:
        lines.append(f"rows: {result.misalignment}")
    if planes:
        lines.append(f"{'id':>3}  {'normal':<20}  {'distance':>10}")
    lines += [
        f"{number:>3}  {' '.join(f'{part:+.3f}' for part in plane.normal)}  "
        f"{plane.distance:>8.3f} {'m' if plane.metric else ' '}  {'un' * (not plane.reliable)}reliable"
        for number, plane in planes
    ]
    return "\n".join(lines) + "\n"


def _table(result: PairResult) -> str:
    total = len(result.labels)
    found = counted(len(result.structures), "structure")
    outliers = counted(int(np.sum(result.labels == 0)), "outlier")
    lines = [f"{counted(total, 'match')}: {found}, {outliers} (status {result.status.value})"]
    if result.structures:
        lines.append(f"{'id':>3}  {'model':<18}  {'inliers':>7}  {'share':>6}  {'scale px':>8}")
    lines += [
        f"{each.id:>3}  {each.model:<18}  {each.inlier_count:>7}  "
        f"{each.inlier_count / total:>6.1%}  {each.inlier_scale:>8.3f}" + "  moving" * each.moving
        for each in result.structures
    ]
    return "\n".join(lines) + "\n"


def _numbers(values: ArrayLike) -> Any:
    """JSON has no NaN and no infinity, so they become null."""
    array = np.asarray(values, float)
    finite = np.isfinite(array)
    return (array if finite.all() else np.where(finite, array, np.array(None))).tolist()


def _structure(structure: TrackedStructure) -> Record:
    record = {
        "id": int(structure.id),
        "model": structure.model,
        "matrix": _numbers(structure.matrix),
        "inlier_scale": _numbers(structure.inlier_scale),
        "inlier_count": int(structure.inlier_count),
        "optimal": bool(structure.optimal),
        "moving": bool(structure.moving),
    }
    if structure.moving:
        record |= {
            name: _numbers(getattr(structure, name))
            for name in ("outline", "bounding_box", "velocity", "age")
        }
    return record if structure.plane is None else record | {"plane": _plane(structure.plane)}


def _plane(plane: Plane) -> Record:
    return {
        "normal": _numbers(plane.normal),
        "distance": _numbers(plane.distance),
        "metric": bool(plane.metric),
        "reliable": bool(plane.reliable),
        "normal_sigma_deg": _numbers(np.degrees(np.sqrt(abs(np.trace(plane.covariance[:3, :3]))))),
        "distance_sigma": _numbers(np.sqrt(abs(plane.covariance[3, 3]))),
        "covariance": _numbers(plane.covariance),
        "centroid": _numbers(plane.centroid),
        "boundary": _numbers(plane.boundary),
        "support": int(plane.support),
    }
