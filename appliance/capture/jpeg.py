"""Decodes a camera's JPEG only if all of it came. OpenCV would paint over what USB lost."""

import re

import cv2
import numpy as np
import simplejpeg

from appliance.common.arrays import Array

# Many cameras pad every frame by a few bytes, or write a header of their own.
_HARMLESS = re.compile(r"\b1?\d extraneous bytes|before marker 0xd9|JFIF|Invalid SOS parameters")
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_START_OF_SCAN = b"\xff\xda"


def whole_jpeg(data: bytes) -> Array | None:
    try:
        # Colour is averaged over whole patches, so smoothing it between pixels gains nothing.
        return simplejpeg.decode_jpeg(data, fastupsample=True)
    except ValueError as error:
        if not _HARMLESS.search(str(error)):
            return None
    # Only the first fault is told. Restart markers count to eight, so they show a later loss.
    counts = [mark[1] % 8 for mark in _RESTART.findall(data, data.find(_START_OF_SCAN))]
    if any(count != place % 8 for place, count in enumerate(counts)):
        return None
    try:
        return simplejpeg.decode_jpeg(data, fastupsample=True, strict=False)
    except ValueError:
        return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR_RGB)
