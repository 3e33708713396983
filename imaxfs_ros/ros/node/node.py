"""The imaxfs node: frames in, structures and planes out."""

from __future__ import annotations

import re
import threading

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ...config import Config
from ...pipeline.objects import stereo_remark
from ...pipeline.pairing import Capture, Dropped, Event
from ...pipeline.result import PairResult
from .diagnostics import diagnostic_status
from .inputs import Inputs
from .log import ThrottledLog
from .outputs import Outputs
from .parameters import accept_changes, declare_parameters
from .tally import Tally
from .transforms import NO_TF
from .worker import Worker

UNPAIRED_ALARM = 5  # frames in a row without a partner


class ImaxfsNode(Node):
    def __init__(self) -> None:
        # Undeclared names are let through so that our own check can answer with the nearest one.
        super().__init__("imaxfs", allow_undeclared_parameters=True)
        config = declare_parameters(self)
        self._log = ThrottledLog(self.get_logger())
        self._tally = Tally()
        self._calibration = ""
        self._unpaired_in_a_row = 0
        self._publishing = threading.Lock()
        self._outputs = Outputs(self, config)
        self._worker = Worker(config, self._tally, self._log, self._publish)
        self._inputs = Inputs(self, config, self._tally, self._handle)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        accept_changes(self, config, self._reconfigure)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # sim time stands still when a bag does
        self.create_timer(0.2, self._inputs.maintain, clock=steady)
        self.create_timer(1.0, self._report, clock=steady)
        self.get_logger().info(
            f"{config.mode} mode, {config.model} by {config.solver}; reading {self._inputs.describe()}"
        )
        if remark := stereo_remark(config):
            self.get_logger().warning(remark)
        if self._inputs.lacks_transforms and config.world_frame:
            self.get_logger().warning(NO_TF)
        elif self._inputs.lacks_transforms:
            self.get_logger().info(NO_TF)

    def destroy_node(self) -> None:
        self._publishing.acquire()  # for good: a fit that ends later has nowhere to publish
        super().destroy_node()

    def _reconfigure(self, config: Config) -> None:
        self._worker.config = config

    def _handle(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Capture):
                self._unpaired_in_a_row = 0
                self._worker.submit(event)
            elif isinstance(event, Dropped):
                self._unpaired_in_a_row += 1
                self._tally.drop(1, event.cause, queued=False)
            else:
                self._log.warning(event.text)

    def _publish(self, result: PairResult) -> None:
        if result.calibration != self._calibration:
            self._calibration = result.calibration
            self._log.info(f"calibration: {result.calibration}")
        for doubt in result.doubts:
            self._log.warning(doubt, re.sub(r"[\d.]+", "", doubt))
        with self._publishing:
            self._outputs.publish(result, self._worker.config)

    def _report(self) -> None:
        inputs = self._inputs
        faults = inputs.silences() or inputs.losses()
        if not faults and self._unpaired_in_a_row >= UNPAIRED_ALARM:
            faults = [
                f"frames of {' and '.join(inputs.topics)} find no partner: one camera has stopped, or their "
                "stamps differ by more than approximate_sync and sync_tolerance allow"
            ]
        for fault in faults:
            self._log.warning(fault)
        name = self.get_fully_qualified_name()
        waiting = inputs.pairing.waiting
        status = diagnostic_status(name, inputs.topics, self._tally, waiting, faults, inputs.lacks_transforms)
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)
