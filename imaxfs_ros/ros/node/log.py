"""Log lines that would otherwise repeat with every frame."""

from __future__ import annotations

import time
from typing import Any

QUIET_SECONDS = 10.0


class ThrottledLog:
    """Throttles by kind. rclpy throttles by line of code, so one fault would hide another."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._said: dict[str, float] = {}

    def warning(self, text: str, kind: str = "") -> None:
        if self._is_due(kind or text):
            self._logger.warning(text)

    def info(self, text: str) -> None:
        if self._is_due(text):
            self._logger.info(text)

    def _is_due(self, kind: str) -> bool:
        now = time.monotonic()
        recent = {other: when for other, when in self._said.items() if now - when < QUIET_SECONDS}
        self._said = {kind: now, **recent}
        return kind not in recent
