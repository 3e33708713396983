"""Finds each stereo frame's partner."""

from __future__ import annotations

import statistics
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from .messages import stamp_ns

_FIRST_PERIOD_NS = 10_000_000  # assumed until a period has been seen, so that a neighbour is never taken
_STANDING_PAIRS = 3


@dataclass
class Outcome:
    pairs: list[tuple[Any, Any]] = field(default_factory=list)  # left, right
    unpaired: list[tuple[int, Any]] = field(default_factory=list)  # camera, message


class StereoPartners:
    """Pairs by nearest stamp, and equal stamps in arrival order.

    Nothing assumes that stamps rise, so no jump, on one side or both, can stall it.
    """

    def __init__(self, tolerance_ns: int, bound: int) -> None:
        self._tolerance_ns = tolerance_ns
        self._bound = bound
        self._queues: tuple[deque[tuple[int, Any]], ...] = (deque(), deque())
        self._last_stamps = [0, 0]
        self._periods: deque[int] = deque(maxlen=8)
        self._leads: deque[int] = deque(maxlen=_STANDING_PAIRS)

    def __len__(self) -> int:
        return sum(map(len, self._queues))

    def add(self, camera: int, message: Any) -> Outcome:
        stamp = stamp_ns(message)
        if 0 < self._last_stamps[camera] < stamp:
            self._periods.append(stamp - self._last_stamps[camera])
        self._last_stamps[camera] = stamp
        self._queues[camera].append((stamp, message))
        outcome = self._pair(_FIRST_PERIOD_NS)
        if stamp == 0 and outcome.pairs:
            self._drop_standing_lead(1 - camera, outcome)
        self._discard(camera, len(self._queues[camera]) - self._bound, outcome)
        return outcome

    def release(self) -> Outcome:
        """Pairs first frames that were waiting to learn the frame period."""
        return self._pair(2 * self._tolerance_ns + 1)

    def finish(self) -> Outcome:
        outcome = self.release()
        for camera, queue in enumerate(self._queues):
            self._discard(camera, len(queue), outcome)
        return outcome

    def _pair(self, assumed_period: int) -> Outcome:
        period = statistics.median_low(self._periods or [assumed_period])
        tolerance = min(self._tolerance_ns, (period - 1) // 2)
        outcome = Outcome()
        while places := self._first_partners(tolerance):
            for camera, place in enumerate(places):
                self._discard(camera, place, outcome)
            outcome.pairs.append((self._queues[0].popleft()[1], self._queues[1].popleft()[1]))
        return outcome

    def _first_partners(self, tolerance: int) -> tuple[int, int] | None:
        left, right = self._queues
        if right:
            for left_place, (stamp, _) in enumerate(left):
                gap, right_place = min((abs(other - stamp), place) for place, (other, _) in enumerate(right))
                if gap <= tolerance:
                    return left_place, right_place
        return None

    def _drop_standing_lead(self, camera: int, outcome: Outcome) -> None:
        """Without stamps, a camera that started first would stay paired with its past for good."""
        lead = len(self._queues[camera])
        self._leads.append(lead)
        if self._leads.count(lead) == _STANDING_PAIRS:
            self._discard(camera, lead, outcome)

    def _discard(self, camera: int, count: int, outcome: Outcome) -> None:
        outcome.unpaired += [(camera, self._queues[camera].popleft()[1]) for _ in range(count)]
