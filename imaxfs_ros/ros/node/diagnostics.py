"""The node's entry on /diagnostics."""

from __future__ import annotations

import statistics
import time

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from .tally import Tally
from .transforms import NO_TF

MAX_DOUBTS = 5


def diagnostic_status(
    name: str, topics: list[str], tally: Tally, unpaired: int, faults: list[str], lacks_transforms: bool
) -> DiagnosticStatus:
    """`unpaired` frames wait for a partner, CameraInfo or pose; `faults` are those of the inputs."""
    counts, period = tally.report()
    seconds = max(time.monotonic() - period.started, 1e-3)
    last = tally.last_result
    values = {
        "input rate (Hz)": f"{period.received / len(topics) / seconds:.1f}",
        "output rate (Hz)": f"{len(period.delays) / seconds:.1f}",
        "median delay (s)": f"{statistics.median(period.delays):.4f}" if period.delays else "",
        "longest delay (s)": f"{max(period.delays):.4f}" if period.delays else "",
        "frames received": counts.received,
        "frames processed": counts.processed,
        "frames dropped": counts.dropped.total(),
        "frames refused": counts.refused.total(),
        "frames waiting": counts.queued + unpaired,
        "frames lost in transport": counts.lost,
        **{f"dropped: {cause}": count for cause, count in sorted(counts.dropped.items())},
        **{f"refused: {cause}": count for cause, count in sorted(counts.refused.items())},
        "status": last.status.value if last else "",
        "matches": len(last.labels) if last else 0,
        "structures": len(last.structures) if last else 0,
        "calibration": last.calibration if last else "",
        "row misalignment": (last.misalignment if last else None) or "",
        "solves cut short": counts.solves_cut_short,
    }
    if period.refused:
        faults = [*faults, f"refused a frame: {tally.last_refusal}"]
    level = DiagnosticStatus.OK
    if faults:
        level = DiagnosticStatus.WARN if period.delays else DiagnosticStatus.ERROR
    # A doubt stands until a result comes without it, however slow the camera is.
    doubts = list(period.doubts or (last.doubts if last else ()))[:MAX_DOUBTS]
    if lacks_transforms and any("TF" in doubt for doubt in doubts):
        doubts.append(NO_TF)
    if doubts and not faults:
        level = DiagnosticStatus.WARN
    return DiagnosticStatus(
        level=level,
        name=f"{name}: frames",
        message="; ".join(faults + doubts) or ("running" if last else "waiting for a first pair"),
        hardware_id=" ".join(topics),
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
