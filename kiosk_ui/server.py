"""Runs the pages under gunicorn, on loopback only."""

import os
import socket
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import Any

from flask import Flask
from gunicorn.app.base import BaseApplication

from appliance.common.errors import InputError
from appliance.service.kiosk import Kiosk
from kiosk_ui.app import create_app
from kiosk_ui.stream import MOST_SOCKETS
from kiosk_ui.thread_pools import start_every_thread

_SPARE_THREADS = 8  # each socket holds a thread, and requests still need some
_BOOT_FAILED = 3  # gunicorn gives up on this status; it would restart after any other


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        problem = os.strerror(error.errno or 0)
        raise InputError(
            f"cannot listen on port {port}: {problem}; choose another with --port"
        ) from error


def serve(
    listener: socket.socket,
    running_kiosk: Callable[[], AbstractContextManager[Kiosk]],
    beside: Callable[[Flask], AbstractContextManager[object]] = nullcontext,
) -> int:
    """`running_kiosk` runs after the fork, which cameras, threads and GPUs do not survive.

    `beside` is given the touchscreen's application, and runs for as long as it does.
    """
    master = os.getpid()
    try:
        _Server(listener, running_kiosk, beside).run()
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else 0
        if os.getpid() != master:  # a worker must not unwind through the master's clean-up
            os._exit(status)
        return 2 if status == _BOOT_FAILED else status
    return 0


class _Server(BaseApplication):
    def __init__(
        self,
        listener: socket.socket,
        running_kiosk: Callable[[], AbstractContextManager[Kiosk]],
        beside: Callable[[Flask], AbstractContextManager[object]],
    ) -> None:
        self._listener, self._running_kiosk, self._beside = listener, running_kiosk, beside
        self._running = ExitStack()
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": f"fd://{os.dup(self._listener.fileno())}",
            "workers": 1,
            "worker_class": "gthread",
            "threads": MOST_SOCKETS + _SPARE_THREADS,
            "worker_connections": 100,
            "timeout": 900,  # the first start may build a TensorRT engine
            # A socket's close can hold gunicorn up for 2 s, which is all of its default keep-alive.
            "keepalive": 120,
            "graceful_timeout": 3,
            "loglevel": "critical",  # its error lines quote requests, which may name a patient
            "control_socket_disable": True,
            "post_worker_init": lambda worker: start_every_thread(worker.tpool, worker.cfg.threads),
            "worker_exit": self._close,
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Flask:
        try:
            app = create_app(self._running.enter_context(self._running_kiosk()))
            self._running.enter_context(self._beside(app))
        except InputError as error:
            print(f"pulsekiosk: {error}", file=sys.stderr, flush=True)
            os._exit(_BOOT_FAILED)
        return app

    def _close(self, server: Any, worker: Any) -> None:
        self._running.close()
