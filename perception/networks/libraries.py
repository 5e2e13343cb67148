"""Imports Ultralytics, OpenVINO and ONNX Runtime so that none acts behind the user's back.

Left alone, Ultralytics probes the network, sends analytics, installs packages and writes a settings
file, importing OpenVINO's model converter sends an analytics event, and ONNX Runtime sends traces.
"""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from functools import cache
from importlib import import_module
from types import ModuleType
from unittest.mock import patch

CONVERTER = "openvino.tools.ovc"

# ONNX Runtime reads this as it starts, whoever imports it: Ultralytics does so too.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


@cache
def onnxruntime() -> ModuleType:
    """ONNX Runtime. The call covers the Windows builds that ignore the variable above."""
    module = import_module("onnxruntime")
    module.disable_telemetry_events()
    return module


@cache
def ultralytics() -> ModuleType:
    """Ultralytics: offline, quiet, and with settings of its own that go when the process ends."""
    settings = tempfile.mkdtemp(prefix="trustcross-")
    atexit.register(shutil.rmtree, settings, ignore_errors=True)
    os.environ["YOLO_OFFLINE"] = "true"  # stays, as it is read again when a download fails
    with patch.dict(os.environ, YOLO_CONFIG_DIR=settings, YOLO_VERBOSE="false"):
        module = import_module("ultralytics")
    # Set after the import, so that they hold where the user's program imported it first.
    vars(import_module("ultralytics.utils.checks"))["AUTOINSTALL"] = False
    import_module("ultralytics.utils.events").events.enabled = False
    return module


@cache
def openvino() -> ModuleType | None:
    """OpenVINO's runtime without its converter, or None where it is not installed."""
    blocked = CONVERTER not in sys.modules
    if blocked:
        sys.modules[CONVERTER] = None  # type: ignore[assignment]
    try:
        return import_module("openvino")
    except ImportError:
        return None
    finally:
        if blocked:
            del sys.modules[CONVERTER]
