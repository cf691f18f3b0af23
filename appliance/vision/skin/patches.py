"""Where the skin patches lie among the landmarks."""

import math
from dataclasses import dataclass

import numpy as np

from appliance.common.arrays import Array
from appliance.settings import RegionSettings

# Left and right are as the picture shows them.
# They are small, so that glare, hair or a shadow spoils little. The chin moves with speech.
_FACE_PATCHES = {
    "forehead": (
        *((10, 109, 108, 151), (151, 108, 107, 9), (10, 338, 337, 151), (151, 337, 336, 9)),
        *((109, 67, 103, 104, 69, 108), (108, 69, 104, 105, 66, 107)),
        *((338, 297, 332, 333, 299, 337), (337, 299, 333, 334, 296, 336)),
        (9, 107, 55, 193, 168, 417, 285, 336),
    ),
    "left_cheek": (
        *((116, 117, 118, 50, 123), (118, 119, 120, 47, 126, 142, 36, 50)),
        *((123, 50, 36, 205, 187), (187, 205, 36, 203, 206, 216)),
        *((187, 216, 214, 192), (168, 193, 245, 188, 174, 198, 5)),
    ),
    "right_cheek": (
        *((345, 346, 347, 280, 352), (347, 348, 349, 277, 355, 371, 266, 280)),
        *((352, 280, 266, 425, 411), (411, 425, 266, 423, 426, 436)),
        *((411, 436, 434, 416), (168, 417, 465, 412, 399, 420, 5)),
    ),
}
_PALM_PATCHES = {"thenar": (0, 1, 2, 5), "centre": (0, 5, 9, 13), "hypothenar": (0, 13, 17)}
_PALM_INSET = 0.9
_BOX_WIDTH_SHARE = 0.6  # the classic box is the middle of the face at its full height

# Landmarks on bone, which talking and blinking hardly move.
FACE_ANCHORS = (
    *(10, 151, 9, 168, 6, 197, 4, 98, 327, 33, 133, 362, 263),
    *(67, 297, 105, 334, 116, 345, 50, 280, 234, 454),
)
PALM_ANCHORS = (0, 1, 2, 5, 6, 9, 10, 13, 14, 17, 18)
CHIN = 152


@dataclass(frozen=True)
class Patch:
    region: str
    outline: Array


def face_width_px(points: Array) -> float:
    return math.dist(points[454].tolist(), points[234].tolist())


def palm_width_px(points: Array) -> float:
    return float(np.linalg.norm(points[9] - points[0]))


def face_patches(points: Array, settings: RegionSettings) -> list[Patch]:
    across = points[454] - points[234]
    down = np.array([-across[1], across[0]])
    patches = []
    for region, shape in settings.in_use().items():
        if region == "box":
            top, chin, half = points[10], points[CHIN], across * _BOX_WIDTH_SHARE / 2
            outlines = [np.array([top, top + side, chin + side, chin]) for side in (-half, half)]
        else:
            outlines = [points[list(corners)] for corners in _FACE_PATCHES[region]]
        centre = np.vstack(outlines).mean(axis=0)
        moved = centre + shape.offset[0] * across + shape.offset[1] * down
        patches += [Patch(region, moved + (outline - centre) * shape.size) for outline in outlines]
    return patches


def palm_patches(points: Array) -> list[Patch]:
    centre = points[[0, 2, 5, 9, 13, 17]].mean(axis=0)
    return [
        Patch(region, centre + (points[list(corners)] - centre) * _PALM_INSET)
        for region, corners in _PALM_PATCHES.items()
    ]
