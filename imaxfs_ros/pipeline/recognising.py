"""Gives one camera's weak structures the plane, the boundary and the id of the surface that they lie on."""

from __future__ import annotations

from dataclasses import replace

from ..mapping.recognition import Recogniser
from ..mapping.world import World
from ..vision.frame import Pose
from ..vision.planes.plane import image_outline
from ..vision.planes.visible import cells_within, projected
from .result import PairResult, TrackedStructure


def recognised(result: PairResult, world: World, pose: Pose) -> dict[int, TrackedStructure]:
    """The structures that change, by their places. `result` has been judged, and `pose` is the world's."""
    depth, structures = result.depth, result.structures
    weak = [
        label
        for label, each in enumerate(structures, 1)
        if each.plane and not (each.plane.reliable or each.plane.doubted or each.moving)
    ]
    reliable = [each for each in structures if each.plane and each.plane.reliable]
    surfaces, known = world.expected(pose), {each.id for each in reliable}
    if depth is None or not weak or all(surface.id in known for surface, _ in surfaces):
        return {}
    camera, (rows, columns) = depth.camera, depth.inverse.shape
    outlines = [each.outline for each in structures if each.moving or (each.plane and each.plane.reliable)]
    outlines += [each.outline for each in result.objects]
    taken = cells_within(
        (camera.undistort(each) for each in outlines if each is not None and len(each)), camera
    )
    recogniser = Recogniser(surfaces, pose, depth, result.travel_error)
    matches, changed = depth.cells_at(result.image_points), dict[int, TrackedStructure]()
    for label, id, plane in recogniser.planes(matches, result.labels, weak, taken[:rows, :columns], known):
        # Ids are unique in a frame.
        changed = {k: replace(each, id=0) for k, each in enumerate(structures) if each.id == id} | changed
        outline = image_outline(projected(plane.boundary, camera), camera)
        changed[label - 1] = replace(structures[label - 1], id=id, plane=plane, outline=outline)
    return changed
