"""Sub-pixel movement of the shoulders and chest, with the head and the room to compare."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.common.arrays import Array
from appliance.sample import GrowingPart, TorsoPart
from appliance.vision.skin.patches import CHIN, face_width_px

# left, top, right, bottom in face widths from the chin
_Box = tuple[float, float, float, float]
_BOXES = {
    TorsoPart.LEFT: (-1.45, 0.05, -0.5, 1.3),
    TorsoPart.CHEST: (-0.5, 0.25, 0.5, 1.5),
    TorsoPart.RIGHT: (0.5, 0.05, 1.45, 1.3),
    TorsoPart.HEAD: (-0.45, -1.1, 0.45, -0.35),
}
_ROOM_BOXES = ((-2.5, -1.8, -1.0, -0.5), (1.0, -1.8, 2.5, -0.5))
_GROWING_BOXES = {
    GrowingPart.FACE: (-0.6, -1.2, 0.6, -0.2),
    GrowingPart.CHEST: (-1.45, 0.25, 1.45, 1.5),
    GrowingPart.BELLY: (-1.0, 1.9, 1.0, 2.9),
}
_FACE_WIDTH_PX = 40
_REPLACE_BOXES_FROM = 0.3  # chin movement in face widths
_LEAST_BOX_PX = 6
_INTERVAL_S = 0.09
_LEAST_EDGE = 1.0  # levels a pixel; below it there is only sensor noise
_SHOULDERS_IN_FACES, _CHIN_ABOVE_SHOULDERS = 2.2, 0.5
_CHEST_BELOW_CHIN = 0.6  # face widths that must be in view
_SMALLEST_FACE_SHARE = 0.27  # of the picture; further back, the pulse is lost

Movement = tuple[Array, Array] | tuple[None, None]


@dataclass(frozen=True)
class Posture:
    """Where the patient sits in the picture."""

    chin: Array
    face_px: float

    @classmethod
    def of_face(cls, face: Array) -> "Posture":
        return cls(face[CHIN], face_width_px(face))

    @classmethod
    def of_shoulders(cls, shoulders: Array) -> "Posture":
        face_px = float(np.linalg.norm(shoulders[0] - shoulders[1])) / _SHOULDERS_IN_FACES
        return cls(shoulders.mean(axis=0) - (0, _CHIN_ABOVE_SHOULDERS * face_px), face_px)

    def distance(self, other: "Posture") -> float:
        """In face widths."""
        return float(np.linalg.norm(other.chin - self.chin)) / self.face_px

    def too_near(self, frame_shape: tuple[int, ...]) -> bool:
        """Sitting back shrinks a body towards the middle of the picture. It lifts no low chest."""
        half_px = frame_shape[0] / 2
        chest_widths = (self.chin[1] - half_px) / self.face_px + _CHEST_BELOW_CHIN
        smallest_px = _SMALLEST_FACE_SHARE * min(frame_shape[:2])
        return bool(chest_widths * smallest_px < half_px < chest_widths * self.face_px)


class TorsoTracker:
    def __init__(self) -> None:
        self._posture: Posture | None = None
        self._before: Array | None = None
        self.due_s = -np.inf

    def movement(self, t_s: float, grey: Array, posture: Posture | None) -> Movement:
        """`Sample.torso` and `Sample.growth` since the last answer, if one is due."""
        if posture is None:
            self._before = None
        if posture is None or t_s < self.due_s:
            return None, None
        self.due_s = t_s + _INTERVAL_S
        if self._posture is None or self._posture.distance(posture) > _REPLACE_BOXES_FROM:
            self._posture, self._before = posture, None
            self._place_boxes(posture, grey.shape)
        before, after = self._before, cv2.GaussianBlur(_shrunk(grey, self._step), (5, 5), 1.0)
        self._before = after
        if before is None:
            return np.full((TorsoPart.COUNT, 2), np.nan), np.full(GrowingPart.COUNT, np.nan)
        layers = np.empty((4, *after.shape), np.float32)
        mean = cv2.addWeighted(before, 0.5, after, 0.5, 0, layers[2])
        for axis in (0, 1):
            cv2.Sobel(mean, -1, 1 - axis, axis, layers[axis], scale=1 / 8)
        cv2.subtract(before, after, layers[3])
        parts = [layers[box].reshape(4, -1) for box in self._boxes[: TorsoPart.ROOM]]
        # After the blur, every other row says nearly as much of the room, and of a width.
        room = [layers[box][:, ::2].reshape(4, -1) for box in self._boxes[TorsoPart.ROOM :]]
        shifts = np.array([subpixel_shift(part) for part in (*parts, np.hstack(room))])
        growth = [_widening(layers[box][:, ::2]) for box in self._growing_boxes]
        return shifts * self._step / self._posture.face_px, np.array(growth)

    def _place_boxes(self, posture: Posture, frame_shape: tuple[int, ...]) -> None:
        self._step = step = max(1, round(posture.face_px / _FACE_WIDTH_PX))
        size = np.array(frame_shape[::-1]) // step

        def placed(box: _Box) -> tuple[slice, ...]:
            corners = posture.chin + np.reshape(box, (2, 2)) * posture.face_px
            (left, top), (right, bottom) = np.clip(corners / step, 0, size).astype(int).tolist()
            in_view = min(right - left, bottom - top) >= _LEAST_BOX_PX
            return np.s_[:, top : bottom if in_view else top, left:right]

        self._boxes = [placed(box) for box in (*_BOXES.values(), *_ROOM_BOXES)]
        self._growing_boxes = [placed(box) for box in _GROWING_BOXES.values()]


def _shrunk(grey: Array, step: int) -> Array:
    """The mean of each square of `step` pixels, not rounded."""
    height, width = (side // step for side in grey.shape)
    bands = grey[: height * step, : width * step].reshape(height, step, -1)
    runs = bands.sum(axis=1, dtype=np.uint16).astype(np.float32).reshape(-1, step)
    return (runs @ np.full(step, step**-2.0, np.float32)).reshape(height, width)


def subpixel_shift(pixels: Array) -> Array:
    """Lucas and Kanade (1981) on four rows: x slope, y slope, level and change.

    The level is a third unknown, so that a change of light is not read as movement.
    """
    return _solve(pixels)[:2] if _has_edges(pixels[1]) else np.full(2, np.nan)


def _widening(cut: Array) -> float:
    """The same fit, with a stretch along each axis. A nod shortens a face, but keeps its width."""
    if not _has_edges(cut[0]):
        return np.nan
    y, x = (np.arange(side, dtype=np.float32) * (2 / (side - 1)) - 1 for side in cut.shape[1:])
    pixels = np.concatenate([cut[:1] * x, cut[1:2] * y[:, None], cut]).reshape(6, -1)
    return float(_solve(pixels)[0]) / (len(x) / 2)


def _has_edges(slopes: Array) -> bool:
    return np.count_nonzero(np.abs(slopes) > _LEAST_EDGE) >= 10


def _solve(pixels: Array) -> Array:
    """Least squares for the last row, damped along a direction that has no edge."""
    pixels = pixels.astype(np.float64)
    products: Array = (pixels @ pixels.T)[:-1]  # BLAS is quicker with a symmetric product
    products.flat[:: len(pixels) + 1] += 1e-3 * (products[0, 0] + products[1, 1])
    return cv2.solve(products[:, :-1], products[:, -1:])[1][:, 0]
