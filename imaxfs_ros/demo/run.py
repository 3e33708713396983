"""`imaxfs demo`: the pipeline on the rendered room, without ROS."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ..config import Config
from ..pipeline.objects import stereo_remark
from ..pipeline.pipeline import Pipeline
from ..pipeline.result import PairResult
from .summary import DEMO_FRAMES, demo_scene, report


def _play(mode: str, model: str) -> PairResult:
    print(f"Playing {DEMO_FRAMES} frames of a rendered room in {mode} mode, without ROS.", flush=True)
    scene, pipeline = demo_scene(mode), Pipeline(Config(mode=mode, model=model))
    for index in range(DEMO_FRAMES):
        result = pipeline.process(*scene.frames(index))
    assert result is not None
    return result


def main(argv: Sequence[str] | None = None, play: Callable[[str, str], PairResult] = _play) -> int:
    parser = argparse.ArgumentParser(
        prog="imaxfs demo", description="Find the planes and the moving box in a rendered room, without ROS."
    )
    parser.add_argument("--mode", choices=("sequential", "stereo"), default="sequential")
    model = Config.parameters()["model"]
    parser.add_argument("--model", choices=model.choices, default=model.default, help=model.description)
    parser.add_argument(
        "--out", type=Path, default=Path("imaxfs_demo.png"), metavar="PNG", help="default: %(default)s"
    )
    arguments = parser.parse_args(argv)
    if arguments.out.suffix.lower() != ".png":
        parser.error(f"--out must name a .png file, not {arguments.out}")
    if not arguments.out.parent.is_dir():
        parser.error(f"--out: there is no folder {arguments.out.parent}")
    if remark := stereo_remark(Config(mode=arguments.mode, model=arguments.model)):
        parser.error(remark)

    result = play(arguments.mode, arguments.model)
    try:
        return 0 if report(demo_scene(arguments.mode), result, arguments.out) else 1
    except OSError as error:
        print(f"imaxfs demo: cannot write {arguments.out}: {error.strerror}", file=sys.stderr)
        return 1
