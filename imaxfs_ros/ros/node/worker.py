"""Runs the pipeline beside the thread that receives frames."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ...config import Config
from ...mapping.plane_map import PlaneMap
from ...pipeline.pairing import Capture
from ...pipeline.pipeline import Analysed, Job, Pipeline, analyse
from ...pipeline.result import PairResult
from .front_end import ENDED, FrontEnd, RefusalError
from .log import ThrottledLog
from .tally import Tally, kind_of

SUPERSEDED = "a newer frame came during a fit"
QUEUE_FULL = "the lossless queue was full"
PAUSED = "the node was paused"
LONG_WAIT_SECONDS = 0.01  # more than it takes to wake a thread
BEHIND_SECONDS = 1.0  # after such a wait; the queue is often empty just when a result leaves


class _Task(NamedTuple):
    capture: Capture
    submitted: float
    resets: int  # that were asked for before it came


class Worker:
    """Threads take captures in turn. Their fits overlap, and their results leave in order."""

    def __init__(
        self,
        config: Config,
        front_end: FrontEnd,
        tally: Tally,
        log: ThrottledLog,
        publish: Callable[[PairResult], None],
    ) -> None:
        self.config = config  # may be replaced at any time; applies from the next pair on
        self._tally = tally
        self._log = log
        self._publish = publish
        self._pipeline = Pipeline(config)
        self.revision = 0  # rises whenever the map may have changed
        self._resets = 0
        self._epoch, self._resets_of_map = (0, 0), 0
        self._queue: deque[_Task] = deque()
        self._queue_changed = threading.Condition()
        self._preparing = threading.Lock()
        self._finishing = threading.Lock()
        self._last_done = threading.Event()
        self._last_done.set()
        self._front_end = front_end
        front_end.reconfigure(config)
        self._behind_until = 0.0
        for _ in range(config.threads):
            threading.Thread(target=self._work, daemon=True).start()

    @property
    def is_behind(self) -> bool:
        """A frame waits or has lately had to, and the next may take the place of such a one."""
        return (bool(self._queue) or time.monotonic() < self._behind_until) and not self.config.lossless

    def submit(self, capture: Capture) -> None:
        lossless = self.config.lossless
        self._tally.queue(len(capture.messages))
        with self._queue_changed:
            if len(self._queue) >= (self.config.lossless_queue_size if lossless else 1):
                oldest = self._queue.popleft().capture
                self._tally.drop(len(oldest.messages), QUEUE_FULL if lossless else SUPERSEDED, queued=True)
                if lossless:
                    self._log.warning(f"dropped a frame: {QUEUE_FULL}; play slower or raise its size")
            self._queue.append(_Task(capture, time.monotonic(), self._resets))
            self._queue_changed.notify()

    def drop_queue(self) -> None:
        with self._queue_changed:
            while self._queue:
                self._tally.drop(len(self._queue.popleft().capture.messages), PAUSED, queued=True)

    def reset(self) -> None:
        """The next capture that is submitted starts anew. Until it is done, the map is empty."""
        with self._finishing:
            self._resets += 1
            self.revision += 1

    def plane_map(self) -> PlaneMap:
        with self._finishing:
            plane_map = self._pipeline.plane_map()
            if self._resets_of_map != self._resets:
                return PlaneMap(plane_map.header, why_empty="it was reset, and no frame has come since")
            return plane_map

    def _work(self) -> None:
        while True:
            self._process_next()

    def _process_next(self) -> None:
        done = threading.Event()
        try:
            with self._preparing:
                capture, submitted, resets = self._take()
                earlier, self._last_done = self._last_done, done
                job = self._prepare(capture, resets)
            analysed = None if job is None else analyse(job)
            earlier.wait()
            result = None if analysed is None else self._finish(analysed, resets)
            if result is not None:
                self._publish(result)
            self._tally.complete(len(capture.messages), result, time.monotonic() - submitted)
        except Exception as error:  # whatever one frame does, the next gets its turn
            self._refuse(capture, RefusalError.of(error))
            earlier.wait()
        finally:
            done.set()

    def _take(self) -> _Task:
        with self._queue_changed:
            self._queue_changed.wait_for(lambda: self._queue)
            task = self._queue.popleft()
        if (now := time.monotonic()) - task.submitted > LONG_WAIT_SECONDS:
            self._behind_until = now + BEHIND_SECONDS
        return task

    def _prepare(self, capture: Capture, resets: int) -> Job | None:
        if (capture.epoch, resets) != self._epoch:
            self._epoch = capture.epoch, resets
            self._front_end.reset()
        if self.config is not self._front_end.config:
            self._front_end.reconfigure(self.config)
        return self._front_end.prepare(capture.frames())

    def _finish(self, analysed: Analysed, resets: int) -> PairResult:
        with self._finishing:
            self._resets_of_map = resets
            self.revision += 1
            return self._pipeline.finish(analysed)

    def _refuse(self, capture: Capture, refusal: RefusalError) -> None:
        cause, details = refusal.cause, refusal.details
        self._tally.refuse(len(capture.messages), cause)
        if cause != ENDED:  # the node ends too, and says why if that was not asked for
            self._log.warning(f"refused a frame of {' and '.join(capture.topics)}: {details}", kind_of(cause))
