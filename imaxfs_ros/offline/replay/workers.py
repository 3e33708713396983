"""Runs the pipeline's heavy step in this process or in several."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor

import cv2

from ...pipeline.pipeline import Analysed, Job, analyse
from ..console import cause_of

_JOBS_AHEAD = 4  # for each worker, so that one slow pair does not leave the others idle


class Workers:
    def __init__(self, count: int) -> None:
        self.backlog = 0 if count == 1 else _JOBS_AHEAD * count
        self._pool = None
        if count > 1:
            for library in ("OPENBLAS", "OMP", "MKL"):
                os.environ.setdefault(f"{library}_NUM_THREADS", "1")
            # A forked copy of OpenCV's thread pool can deadlock.
            self._pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)

    def submit(self, job: Job) -> Future[Analysed | str]:
        """The job's result, or the cause of its failure."""
        if self._pool is None:
            done: Future[Analysed | str] = Future()
            done.set_result(_attempt(job))
            return done
        # A worker starts here and inherits the mask, so Ctrl-C can't reach it even while it imports.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return self._pool.submit(_attempt, job)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)


def _attempt(job: Job) -> Analysed | str:
    try:
        return analyse(job)
    except Exception as error:
        return cause_of(error)


def _start_worker() -> None:
    cv2.setNumThreads(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
