"""The imaxfs node: frames in; planes, objects, odometry and the map out."""

from __future__ import annotations

import re
import threading
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger

from ...config import Config
from ...pipeline.pairing import NO_PARTNER, Capture, Dropped, Event
from ...pipeline.pose_messages import child_frame
from ...pipeline.result import PairResult
from ..process import before_exit
from .diagnostics import Health, diagnostic_status, map_state, why_no_obstacles
from .front_end import ENDED, FrontEnd
from .inputs import Inputs
from .log import ThrottledLog
from .map_output import MapOutput, save_map
from .outputs import Outputs
from .parameters import accept_changes, declare_parameters
from .tally import Tally, doubts_of
from .transforms import NO_TF
from .worker import Worker

UNPAIRED_ALARM = 5  # frames in a row without a partner


class ImaxfsNode(Node):
    def __init__(self) -> None:
        self._front_end = FrontEnd()
        before_exit(self._front_end.close)  # also if a parameter is refused
        # Undeclared names are let through so that our own check can answer with the nearest one.
        super().__init__("imaxfs", allow_undeclared_parameters=True)
        config = declare_parameters(self)
        self._log = ThrottledLog(self.get_logger())
        self._tally = Tally()
        self._calibration = self._why_no_map = ""
        self._unpaired_in_a_row = 0
        self._publishing = threading.Lock()
        self._outputs = Outputs(self, config)
        self._worker = Worker(config, self._front_end, self._tally, self._log, self._publish)
        self._map = MapOutput(self, self._worker)
        self._inputs = Inputs(self, config, self._tally, self._handle)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_service(Trigger, "~/save_map", self._on_save_map)
        accept_changes(self, config, self._reconfigure)
        before_exit(self._save_at_exit)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # sim time stands still when a bag does
        self.create_timer(0.2, self._maintain, clock=steady)
        self.create_timer(1.0, self._report, clock=steady)
        self.get_logger().info(
            f"{config.mode} mode, find {config.find}, {config.model} by {config.solver}; "
            f"reading {self._inputs.describe()}"
        )
        if self._inputs.lacks_transforms and config.world_frame:
            self.get_logger().warning(NO_TF)
        elif self._inputs.lacks_transforms:
            self.get_logger().info(NO_TF)
        if not config.enabled:
            self._pause()

    def destroy_node(self) -> None:
        self._publishing.acquire()  # for good: a fit that ends later has nowhere to publish
        self._front_end.close()
        super().destroy_node()

    def _reconfigure(self, config: Config) -> None:
        was_enabled, self._worker.config = self._worker.config.enabled, config
        if config.enabled and not was_enabled:
            self._inputs.resume()
            self.get_logger().info("resumed")
        elif was_enabled and not config.enabled:
            self._pause()

    def _pause(self) -> None:
        self._inputs.pause()
        self._worker.drop_queue()
        self._unpaired_in_a_row = 0
        self.get_logger().info("paused; set enabled to true to go on")

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._worker.reset()
        self._map.maintain(at_once=True)
        response.success, response.message = True, "the tracks, the odometry and the map start anew"
        self.get_logger().info(response.message)
        return response

    def _on_save_map(self, _: Any, response: Any) -> Any:
        response.success, response.message = self._save_map()
        return response

    def _save_at_exit(self) -> None:
        if self._worker.config.map_file:
            self._save_map()

    def _save_map(self) -> tuple[bool, str]:
        saved, text = save_map(self._worker.config.map_file, self._worker.plane_map())
        if saved:
            self.get_logger().info(text)
        else:
            self.get_logger().warning(text)
        return saved, text

    def _maintain(self) -> None:
        if self._front_end.has_ended:
            self.get_logger().error(ENDED)
            raise SystemExit(1)
        self._inputs.maintain()
        self._map.maintain()

    def _handle(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Capture):
                self._unpaired_in_a_row = 0
                self._worker.submit(event)
            elif isinstance(event, Dropped):
                self._unpaired_in_a_row += event.cause == NO_PARTNER
                self._tally.drop(1, event.cause, queued=False)
            else:
                self._log.warning(event.text)

    def _publish(self, result: PairResult) -> None:
        if result.calibration != self._calibration:
            self._calibration = result.calibration
            self._log.info(f"calibration: {result.calibration}")
        for doubt in doubts_of(result):
            self._log.warning(doubt, _without_numbers(doubt))
        with self._publishing:
            self._outputs.publish(result, self._worker.config, self._worker.is_behind)

    def _report(self) -> None:
        inputs, config, last = self._inputs, self._worker.config, self._tally.last_result
        health = Health(inputs.topics, inputs.pairing.waiting, paused=not config.enabled)
        health.map = map_state(last, self._map.latest)
        if config.enabled:
            health.faults, health.unmet = self._faults(), self._unmet(last, health.map)
            health.lacks_transforms = inputs.lacks_transforms
        for text in health.faults + health.unmet:
            self._log.warning(text)
        message = DiagnosticArray(
            status=[diagnostic_status(self.get_fully_qualified_name(), self._tally, health)]
        )
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _faults(self) -> list[str]:
        faults = self._inputs.silences() or self._inputs.losses()
        if not faults and self._unpaired_in_a_row >= UNPAIRED_ALARM:
            return [
                f"frames of {' and '.join(self._inputs.topics)} find no partner: one camera has stopped, or "
                "their stamps differ by more than approximate_sync and sync_tolerance allow"
            ]
        return faults

    def _unmet(self, last: PairResult | None, map_state: str) -> list[str]:
        """What was asked for and can't be had. Where nobody asks for the map, its absence is a remark."""
        if last is None:
            return []
        config, unmet = self._worker.config, []
        if not self._map.latest.planes:
            if last.why_no_map and (config.map_file or self._map.is_wanted):
                unmet.append(f"map: {map_state}")
            elif _without_numbers(map_state) != self._why_no_map:
                self._why_no_map = _without_numbers(map_state)
                self._log.info(f"map: {map_state}")
        if self._outputs.lacks_obstacles and (cause := why_no_obstacles(last)):
            unmet.append(cause)
        child = child_frame(last, config)
        if last.odometry is not None and (parent := self._inputs.rival_parents.get(child)):
            unmet.append(
                f"publish_tf gives {child} a second parent beside {parent}: turn it off, or set base_frame "
                "to the root of the robot's TF tree"
            )
        return unmet


def _without_numbers(text: str) -> str:
    return re.sub(r"[\d.]+", "", text)
