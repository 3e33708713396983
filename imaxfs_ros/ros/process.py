"""The life of a process that runs one node."""

from __future__ import annotations

import ctypes
import gc
import os
import pkgutil
import platform
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import NoReturn

GRACE_SECONDS = 0.7  # for saying goodbye on the network
TRIM_SECONDS = 2.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h

_duties: list[Callable[[], None]] = []
_doing_duties = threading.Lock()


class HandOver(SystemExit):
    """Raised in a callback: the process leaves ROS and becomes `command`, so that Ctrl-C reaches that."""

    def __init__(self, *command: str) -> None:
        super().__init__()
        self.command = command


def before_exit(duty: Callable[[], None]) -> None:
    """`duty` is done once when the process is told to end, however long it takes."""
    _duties.append(duty)


def run(node_class: str) -> NoReturn:
    """Spins the node "module:Class" until SIGINT, SIGTERM or a callback's SystemExit."""
    stopping = _stop_on_signals()  # before the imports, which take most of the start-up
    give_back_large_blocks()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    from .middleware import fit_into_shared_memory, turn_at_shared_memory

    name, node = os.path.basename(sys.argv[0]), None
    try:
        make_node = pkgutil.resolve_name(node_class)
        with turn_at_shared_memory():
            if change := fit_into_shared_memory():
                print(f"{name}: warning: {change}", file=sys.stderr)
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
            node = make_node()
    except (ValueError, OSError, RuntimeError) as error:
        print(f"{name}: error: {error}", file=sys.stderr)
    if node is None:
        rclpy.try_shutdown()
        gc.collect()  # the half-made node holds a segment of /dev/shm, which would outlive the process
        _exit(2)
    ending = SystemExit()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not stopping.is_set():
        try:
            executor.spin_once(timeout_sec=0.1)
        except SystemExit as request:
            ending = request
            break
        except Exception:  # no message may end the process
            node.get_logger().error(traceback.format_exc(), throttle_duration_sec=10.0)
    _do_duties()
    node.destroy_node()
    rclpy.shutdown()
    if isinstance(ending, HandOver):
        os.execvp(ending.command[0], ending.command)
    _exit(ending.code if isinstance(ending.code, int) else 0)


def _stop_on_signals() -> threading.Event:
    stopping = threading.Event()

    def stop(*_: object) -> None:
        if not stopping.is_set():
            stopping.set()
            threading.Timer(GRACE_SECONDS, _exit, [0]).start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    return stopping


def give_back_large_blocks() -> None:
    """Left alone, glibc keeps for good the 30 MB or more that one rare SIFT pair needs.

    What every pair needs is kept between trims, since fresh pages cost more than the work on them.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_MMAP_THRESHOLD, 4 << 20)
    libc.mallopt(_M_TRIM_THRESHOLD, 32 << 20)
    libc.mallopt(_M_ARENA_MAX, 1)  # or each thread keeps a heap as large as the largest pair it ever had

    def trim_holes() -> None:
        """By itself, glibc only trims the end of the heap."""
        while True:
            time.sleep(TRIM_SECONDS)
            libc.malloc_trim(0)

    threading.Thread(target=trim_holes, daemon=True).start()


def _do_duties() -> None:
    """By the main thread or the timer that ends its grace, whichever comes first. The other waits."""
    with _doing_duties:
        while _duties:
            try:
                _duties.pop()()
            except Exception:  # the process must end all the same
                traceback.print_exc()


def _exit(code: int) -> NoReturn:
    _do_duties()
    # An ordinary exit would tear the interpreter down under a thread that is inside a fit.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)
