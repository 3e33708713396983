"""The labelled public data sets, read in their original formats."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from imaxfs_ros.arrays import Floats, Ints

DEFAULT_DATA = Path(os.environ.get("IMAXFS_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
MODEL_OF_SET = {
    "adelaide_homography": "homography",
    "multi_h": "homography",
    "merton": "homography",
    "adelaide_motion": "affine_fundamental",
    "hopkins": "affine_fundamental",
    "kt3dmoseg": "fundamental",
}


@dataclass(frozen=True)
class Scene:
    name: str
    model: str
    x1: Floats
    x2: Floats
    scores: Floats | None
    labels: Ints


def load_set(data: Path, name: str) -> list[Scene]:
    paths = sorted(path for path in (data / name).glob("*") if path.suffix in (".mat", ".txt"))
    return [load_scene(path, MODEL_OF_SET[name]) for path in paths]


def load_scene(path: Path, model: str) -> Scene:
    scores = None
    if path.suffix == ".txt":
        table = np.loadtxt(path)
        x1, x2, labels = table[:, 0:2], table[:, 3:5], table[:, 6]
    else:
        content = loadmat(path, squeeze_me=True, struct_as_record=False)
        if "Data" in content:  # KT3DMoSeg: frames 1 and 5
            clip = content["Data"]
            seen = (clip.visibleSparse[:, 0] > 0) & (clip.visibleSparse[:, 4] > 0)
            x1, x2, labels = clip.ySparse[:2, seen, 0].T, clip.ySparse[:2, seen, 4].T, clip.GtLabel[seen]
        elif "y" in content:  # Hopkins 155: first and last frame
            x1, x2, labels = content["y"][:2, :, 0].T, content["y"][:2, :, -1].T, content["s"]
        else:
            x1, x2, labels = content["data"][0:2].T, content["data"][3:5].T, content["label"]
            if "score" in content:
                scores = -content["score"].astype(float)  # a descriptor distance
    name = path.stem.removesuffix("_pts").removesuffix("_truth").removesuffix("_Tracks")
    return Scene(name, model, x1.astype(float), x2.astype(float), scores, labels.astype(int))
