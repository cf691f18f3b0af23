"""Runs the hand model, which is the costliest, only as often as a hand is likely to have come."""

import cv2
import numpy as np

from appliance.common.arrays import Array
from appliance.vision.models.detectors import Hand, HandDetector

# It rests for a share of the time for which no hand has come, and longer while nothing changes.
_REST_SHARE, _LONGEST_REST_S = 0.1, 4.0
_STILL_REST_SHARE, _LONGEST_STILL_REST_S = 0.5, 5.0
_CELLS = (32, 24)
_CHANGED_CELLS, _CHANGED_LEVEL = 12, 0.15  # half of a small palm; a natural log


class HandSearch:
    def __init__(self) -> None:
        self._detector: HandDetector | None = None
        self._levels: Array | None = None  # of the picture, when it last changed
        self._searched_s = self._changed_s = -np.inf
        self._no_hand_since_s = np.inf

    def watch(self, t_s: float, grey: Array) -> None:
        cells = cv2.resize(grey[::4], _CELLS, interpolation=cv2.INTER_AREA)
        levels = np.log(cells + np.float32(10))
        if (
            self._levels is None
            or np.count_nonzero(abs(levels - self._levels) > _CHANGED_LEVEL) >= _CHANGED_CELLS
        ):
            self._levels, self._changed_s = levels, t_s

    def is_due(self, t_s: float) -> bool:
        if self._no_hand_since_s >= self._searched_s:
            return True
        none_s = self._searched_s - self._no_hand_since_s
        still_s = min(none_s, self._searched_s - self._changed_s)
        return t_s - self._searched_s >= max(
            min(_REST_SHARE * none_s, _LONGEST_REST_S),
            min(_STILL_REST_SHARE * still_s, _LONGEST_STILL_REST_S),
        )

    def find(self, t_s: float, image: Array) -> list[Hand]:
        self._detector = self._detector or HandDetector()
        hands = self._detector.detect(image)
        self._no_hand_since_s = t_s if hands else min(self._no_hand_since_s, t_s)
        self._searched_s = t_s
        return hands

    def close(self) -> None:
        if self._detector:
            self._detector.close()
