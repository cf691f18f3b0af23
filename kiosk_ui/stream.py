"""The WebSocket: the kiosk's state as text, and the live picture as JPEG. It takes no input."""

import json
import threading
from typing import Any

from flask import Flask, abort, g, request
from flask_sock import Sock

from appliance.service.preview import preview_jpeg
from kiosk_ui.context import context

MOST_SOCKETS = 4
_BUSY_TICK_S, _IDLE_TICK_S = 0.04, 0.2


class _Pages:
    """A page that has loaded and runs holds one socket."""

    def __init__(self) -> None:
        self._lock, self.count = threading.Lock(), 0

    def admit(self) -> bool:
        with self._lock:
            self.count += (has_room := self.count < MOST_SOCKETS)
        return has_room

    def leave(self) -> None:
        with self._lock:
            self.count -= 1


def attach(app: Flask) -> None:
    app.config["SOCK_SERVER_OPTIONS"] = {"ping_interval": 10, "max_message_size": 256}
    pages = app.extensions["pulsekiosk_pages"] = _Pages()

    @app.before_request
    def take_a_place() -> None:
        if request.endpoint and request.path == "/ws":
            g.has_place = pages.admit()
            if not g.has_place:
                abort(503, "too many sockets are open")

    @app.teardown_request
    def give_it_back(error: BaseException | None) -> None:
        if g.pop("has_place", False):
            pages.leave()

    Sock(app).route("/ws")(_stream)


def _stream(socket: Any) -> None:
    kiosk = context().kiosk
    last_state, last_picture_id = None, None
    while True:
        if (state := kiosk.state()) != last_state:
            last_state = state
            socket.send(json.dumps(state))
        activity = kiosk.activity
        picture = activity.picture if activity and activity.running else None
        if picture is not None and id(picture[0]) != last_picture_id:
            last_picture_id = id(picture[0])
            socket.send(preview_jpeg(*picture))
        if socket.receive(_BUSY_TICK_S if activity else _IDLE_TICK_S) is not None:
            return
