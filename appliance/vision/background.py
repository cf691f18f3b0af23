"""The light on the room, which shows flicker that is no pulse."""

from functools import reduce

import cv2
import numpy as np

from appliance.common.arrays import Array

_GRID = (32, 24)
_ROWS = 40  # about as many are read; whole rows need no copy
_CLIPPED_LEVEL = 250
_HIGHLIGHT_EVERY = 10  # frames; it serves only the advice on the screen


class BackgroundLight:
    def __init__(self) -> None:
        self._free: Array | None = None
        self._free_pixels: Array | None = None
        self._frames, self._highlight = 0, 0.0
        self._unclipped = np.ones(_GRID[::-1], bool)

    def start_again(self) -> None:
        """The exposure has changed."""
        self._unclipped[:], self._frames, self._free_pixels = True, 0, None

    def keep_clear_of(self, bodies: list[Array], frame_shape: tuple[int, ...]) -> None:
        """Leave out all that is near or below these landmarks, from now on."""
        free = np.ones(_GRID[::-1], bool) if self._free is None else self._free
        for points in bodies:
            cells = points / frame_shape[1::-1] * _GRID
            low, high = cells.min(axis=0), cells.max(axis=0)
            left, top = np.maximum(low - 0.4 * (high - low), 0).astype(int)
            free[top:, left : max(0, int(high[0] + 0.4 * (high[0] - low[0])) + 1)] = False
            free[max(0, int(high[1])) :] = False
        self._free, self._free_pixels = free, None

    def light(self, image: Array) -> tuple[Array | None, float]:
        """Mean RGB of the background if any shows, and the level of the brightest part."""
        thinned = image[:: max(1, len(image) // _ROWS)]
        size = thinned.shape[1::-1]
        if self._frames % _HIGHLIGHT_EVERY == 0:
            cells = cv2.resize(thinned, _GRID, interpolation=cv2.INTER_AREA)
            self._highlight = float(np.sort(reduce(cv2.max, cv2.split(cells)), axis=None)[-10])
            # A wall that is burnt out shows no flicker, and must not vouch for a pulse.
            if (clipped := self._unclipped & (cells[..., 1] >= _CLIPPED_LEVEL)).any():
                self._unclipped, self._free_pixels = self._unclipped & ~clipped, None
        self._frames += 1
        if self._free_pixels is None:
            if self._free is None or (self._free & self._unclipped).sum() < 8:
                return None, self._highlight
            free = (self._free & self._unclipped).astype(np.uint8)
            self._free_pixels = cv2.resize(free, size, interpolation=cv2.INTER_NEAREST_EXACT)
        return np.array(cv2.mean(thinned, self._free_pixels)[:3]), self._highlight
