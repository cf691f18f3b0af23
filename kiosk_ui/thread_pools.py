"""What the touchscreen's and the desk's pools of threads share."""

import threading
from concurrent.futures import Executor


def start_every_thread(pool: Executor, count: int) -> None:
    """Else the pool grows at each new peak of requests, which looks like a leak."""
    all_started = threading.Barrier(count)
    for _ in range(count):
        pool.submit(all_started.wait)
