"""Running a network of one picture in and one array out, by ONNX Runtime or by OpenCV."""

from collections.abc import Callable
from typing import TypeAlias

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.threads import cores
from .onnx_graph import of_any_size

Forward: TypeAlias = Callable[[Array], Array]
"""From float32 values (1, C, H, W) to the network's first output."""

_ERRORS_ONLY = 3


def fastest(model: bytes) -> Forward:
    """ONNX Runtime is up to twice as fast on each core. Where it is missing or does not load, OpenCV does the same."""
    try:
        return by_onnx_runtime(model)
    except Exception:  # its errors share no base class, and another add-on may have brought any version of it
        return by_opencv(model)


def by_onnx_runtime(model: bytes) -> Forward:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = _ERRORS_ONLY
    options.intra_op_num_threads = cores()
    options.enable_mem_pattern = False  # it would plan and keep memory for every size of window
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # decoding and tracking need the cores too
    session = onnxruntime.InferenceSession(of_any_size(model), options, providers=["CPUExecutionProvider"])
    name = session.get_inputs()[0].name
    return lambda values: session.run(None, {name: values})[0]


def by_opencv(model: bytes) -> Forward:
    """Raises `cv2.error` or IndexError for what is no network."""
    net = cv2.dnn.readNetFromONNX(np.frombuffer(model, np.uint8))
    output = net.getUnconnectedOutLayersNames()[0]

    def forward(values: Array) -> Array:
        net.setInput(values)
        return net.forward(output)

    return forward
