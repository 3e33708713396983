"""Runs `Pipeline.prepare` in a child process.

It is half of a frame's work, and much of it holds the interpreter's lock, so a thread would not get it a
second core.
"""

from __future__ import annotations

import gc
import os
import pickle
import signal
import socket
import struct
import threading
import time
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import cv2

from ...config import Config
from ...pipeline.pipeline import Job, Pipeline
from ...vision.frame import Frame
from ..process import give_back_large_blocks

ENDED = "the tracking process has ended, perhaps for lack of memory"
WATCH_SECONDS = 0.5
_LENGTH = struct.Struct("Q")


class RefusalError(Exception):
    """Why a frame gives no result, in a form that can cross between processes."""

    def __init__(self, cause: str, details: str) -> None:
        super().__init__(cause, details)
        self.cause, self.details = cause, details

    @staticmethod
    def of(error: Exception) -> RefusalError:
        """To be called while `error` is handled."""
        if isinstance(error, RefusalError):
            return error
        if isinstance(error, ValueError):
            return RefusalError(str(error), str(error))
        return RefusalError(f"internal {type(error).__name__}: {error}", traceback.format_exc())


class FrontEnd:
    """For one caller at a time. The child ends when this process does.

    Make it before the middleware or a solver starts threads, since a fork has none of them.
    """

    def __init__(self) -> None:
        self.config: Config | None = None  # `reconfigure` comes first
        self._socket, theirs = socket.socketpair()
        cv2.setNumThreads(1)  # its idle threads spin, which costs more than they gain
        # A fork needs no imports, and shares their memory for as long as the collector leaves it alone.
        gc.freeze()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of threads that the child has no use for
            node_pid, self._pid = os.getpid(), os.fork()
        if self._pid == 0:
            _serve(theirs, node_pid)
        theirs.close()

    @property
    def has_ended(self) -> bool:
        if self._pid and os.waitpid(self._pid, os.WNOHANG)[0]:
            self._pid = 0
        return not self._pid

    def close(self) -> None:
        if not self.has_ended:
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)
            self._pid = 0

    def prepare(self, frames: Sequence[Frame]) -> Job | None:
        job: Job | None = self._call("prepare", *frames)
        return job

    def reset(self) -> None:
        self._call("reset")

    def reconfigure(self, config: Config) -> None:
        self._call("reconfigure", config)
        self.config = config

    def _call(self, method: str, *arguments: object) -> Any:
        try:
            _send(self._socket, (method, arguments))
            reply = _receive(self._socket)
        except (EOFError, OSError):
            raise RefusalError(ENDED, ENDED) from None
        if isinstance(reply, RefusalError):
            raise reply
        return reply


def _serve(parent: socket.socket, parent_pid: int) -> NoReturn:
    try:
        for number in (signal.SIGINT, signal.SIGTERM):  # the node says when it is over
            signal.signal(number, signal.SIG_IGN)
        # Locks of the start-up, and the node's end of the socket.
        for descriptor in set(map(int, os.listdir("/dev/fd"))) - {0, 1, 2, parent.fileno()}:
            os.closerange(descriptor, descriptor + 1)
        give_back_large_blocks()
        threading.Thread(target=_end_with, args=[parent_pid], daemon=True).start()
        pipeline = None
        while True:
            method, arguments = _receive(parent)
            try:
                pipeline = pipeline or Pipeline(*arguments)
                _send(parent, getattr(pipeline, method)(*arguments))
            except Exception as error:  # whatever one frame does, the next gets its turn
                _send(parent, RefusalError.of(error))
    finally:
        os._exit(0)  # the node's own handlers are not to run twice


def _end_with(parent_pid: int) -> NoReturn:
    """A node that is killed during a long fit would leave that running."""
    while os.getppid() == parent_pid:
        time.sleep(WATCH_SECONDS)
    os._exit(0)


def _send(to: socket.socket, value: object) -> None:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    to.sendall(_LENGTH.pack(len(data)))
    to.sendall(data)


def _receive(source: socket.socket) -> Any:
    (length,) = _LENGTH.unpack(_read(source, _LENGTH.size))
    return pickle.loads(_read(source, length))


def _read(source: socket.socket, length: int) -> bytes:
    """In one call where it can: after each, a thread has to wait for the interpreter's lock."""
    data = b""
    while len(data) < length:
        if not (part := source.recv(length - len(data), socket.MSG_WAITALL)):
            raise EOFError
        data += part
    return data
