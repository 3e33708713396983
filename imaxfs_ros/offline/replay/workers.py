"""Runs the pipeline's heavy step in this process or in several.

Each worker has a pipe of its own. The standard pools share one, and hang if a worker dies while writing.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import queue
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

import cv2

from ...pipeline.pipeline import Analysed, Job, analyse
from ..console import cause_of, interrupt_ignored, quiet_solver

_JOBS_AHEAD = 4  # for each worker, so that one slow pair does not leave the others idle


class Workers:
    def __init__(self, count: int) -> None:
        self.backlog = 0 if count == 1 else _JOBS_AHEAD * count
        self._count = count
        self._processes: list[BaseProcess] = []
        self._idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()
        self._couriers = ThreadPoolExecutor(count)

    def submit(self, job: Job) -> Future[Analysed | str]:
        """The job's result, or the cause of its failure."""
        if self._count == 1:
            done: Future[Analysed | str] = Future()
            done.set_result(_attempt(job))
            return done
        if len(self._processes) < self._count:
            self._start_one()
        return self._couriers.submit(self._exchange, job)

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.join()
        self._couriers.shutdown(cancel_futures=True)

    def _start_one(self) -> None:
        for library in ("OPENBLAS", "OMP", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        context = multiprocessing.get_context("spawn")  # a forked copy of OpenCV's threads can deadlock
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs, interrupt_ignored():  # the worker inherits that, so Ctrl-C reaches only this process
            process.start()
        self._processes.append(process)
        self._idle.put(ours)

    def _exchange(self, job: Job) -> Analysed | str:
        worker = self._idle.get()
        try:
            worker.send_bytes(pickle.dumps(job))  # a failed send() leaks a buffer, which Python 3.13 reports
            outcome: Analysed | str = worker.recv()
        except (EOFError, OSError):
            raise RuntimeError("a worker process ended early, perhaps for lack of memory") from None
        finally:
            self._idle.put(worker)
        return outcome


def _attempt(job: Job) -> Analysed | str:
    try:
        with nullcontext() if job.config.solver == "native" else quiet_solver():
            return analyse(job)
    except Exception as error:
        return cause_of(error)


def _serve(parent: Connection) -> None:
    cv2.setNumThreads(1)
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            parent.send(_attempt(parent.recv()))
