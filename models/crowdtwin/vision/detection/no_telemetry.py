"""Importing OpenVINO and Ultralytics so that they report to no one and print nothing.

Both act on import: OpenVINO sends a usage event, and Ultralytics probes the network and writes a
settings file. Import them through this module only.
"""

import os
import sys
from types import ModuleType

from crowdtwin.cache import cache_folder


def import_openvino() -> ModuleType:
    """OpenVINO without telemetry."""
    _hide_telemetry()
    import openvino

    return openvino


def import_ultralytics() -> ModuleType:
    """Ultralytics without analytics, package installs or output, and with settings of its own."""
    _hide_telemetry()
    os.environ.update(YOLO_OFFLINE="true", YOLO_AUTOINSTALL="false", YOLO_VERBOSE="false")
    os.environ.setdefault("YOLO_CONFIG_DIR", str(cache_folder()))
    # Unless this is set, the import sets it to 1, for every library in the process.
    os.environ.setdefault("OMP_NUM_THREADS", str(os.cpu_count() or 1))
    import ultralytics

    ultralytics.utils.LOGGER.disabled = True
    return ultralytics


def _hide_telemetry() -> None:
    # OpenVINO falls back on a stub of its own when this package cannot be imported.
    sys.modules["openvino_telemetry"] = None  # type: ignore[assignment]
