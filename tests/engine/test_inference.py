"""The networks give the same answer by ONNX Runtime and by OpenCV."""

import sys

import numpy as np
import pytest

from footfall.engine.vision import inference, part_network
from footfall.engine.vision.model_file import find_model
from footfall.engine.vision.onnx_graph import cut_at


def assert_agree(model, shapes, tolerance):
    pytest.importorskip("onnxruntime")
    by_runtime, by_opencv = inference.by_onnx_runtime(model), inference.by_opencv(model)
    for shape in shapes:
        values = np.random.default_rng(0).normal(size=shape).astype(np.float32)
        assert by_opencv(values).std() > 0.1
        assert np.allclose(by_runtime(values), by_opencv(values), atol=tolerance)


def test_the_part_network_agrees_in_windows_of_any_size():
    assert_agree(part_network.WEIGHTS.read_bytes(), [(1, 5, 96, 128), (1, 5, 160, 64)], 1e-3)


@pytest.mark.slow
def test_the_segmentation_model_agrees_below_its_declared_size():
    if find_model() is None:
        pytest.skip("needs the segmentation model: run `footfall fetch-model`")
    assert_agree(cut_at(find_model().read_bytes(), 2), [(1, 3, 224, 224)], 1e-2)


def test_without_onnx_runtime_opencv_runs_the_network(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    model, values = part_network.WEIGHTS.read_bytes(), np.ones((1, 5, 64, 64), np.float32)
    assert np.array_equal(inference.fastest(model)(values), inference.by_opencv(model)(values))
