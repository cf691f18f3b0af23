"""The few V4L2 calls that the camera needs."""

import select
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from linuxpy.video import device as v4l2

from appliance.errors import InputError
from appliance.settings import CameraSettings

_CAPTURE = v4l2.BufferType.VIDEO_CAPTURE
BUFFERS = 8
# Uncompressed frames keep more of the pulse, but USB 2 carries them only up to this rate.
_RAW_PIXELS_PER_S = 640 * 480 * 30


@dataclass(frozen=True, slots=True)
class Buffer:
    data: bytes
    t_s: float  # the driver's clock at capture
    encoding: str  # "YUYV" or "MJPEG"
    width_px: int
    height_px: int


class V4l2Device:
    """Raises OSError when the device fails."""

    def __init__(self, path: str, settings: CameraSettings) -> None:
        with ExitStack() as opened:
            self._device = opened.enter_context(v4l2.Device(path))
            self._choose_format(settings)
            self._capture = v4l2.VideoCapture(self._device, BUFFERS)
            opened.callback(self._unmap_buffers)
            opened.enter_context(self._capture)
            self._opened = opened.pop_all()

    def _choose_format(self, settings: CameraSettings) -> None:
        if v4l2.Capability.VIDEO_CAPTURE not in self._device.info.device_capabilities:
            raise InputError("this device gives no video; try the camera's other /dev/video node")
        offered = {entry.pixel_format for entry in self._device.info.buffer_formats(_CAPTURE)}
        preferred = [v4l2.PixelFormat.YUYV, v4l2.PixelFormat.MJPEG]
        if settings.width_px * settings.height_px * settings.fps > _RAW_PIXELS_PER_S:
            preferred.reverse()
        usable = [encoding for encoding in preferred if encoding in offered]
        if not usable:
            raise InputError("the camera offers neither YUYV nor Motion JPEG; colour is needed")
        self._device.set_format(_CAPTURE, settings.width_px, settings.height_px, usable[0])
        with suppress(OSError):  # a fixed rate is fine: the real one is measured
            self._device.set_fps(_CAPTURE, settings.fps)

    def _unmap_buffers(self) -> None:
        """linuxpy leaves them when the stream cannot be stopped, and each holds the device open."""
        if self._capture.buffer is not None:
            self._capture.disarm()

    def read(self, timeout_s: float) -> Buffer | None:
        """The next buffer, or None if none came in time. A damaged one has no data."""
        if not select.select([self._device], [], [], timeout_s)[0]:
            return None
        frame = self._capture.buffer.raw_read()
        data = b"" if v4l2.BufferFlag.ERROR in frame.flags else bytes(frame)
        return Buffer(data, frame.timestamp, frame.pixel_format.name, frame.width, frame.height)

    def get_control(self, control: int) -> int:
        return v4l2.get_control(self._device, control)

    def set_control(self, control: int, value: int) -> None:
        v4l2.set_control(self._device, control, value)

    def close(self) -> None:
        with suppress(OSError):  # it may have been unplugged
            self._opened.close()
