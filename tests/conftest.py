import atexit
import os
import shutil
import sys
from pathlib import Path

import pytest


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_sessionfinish(session):
    yield
    if "bpy" in sys.modules:
        from footfall.cli import leave

        atexit.register(leave, int(session.exitstatus))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker("real")


@pytest.fixture(scope="session")
def data():
    """The folder of real clips, rigs and mocap."""
    folder = os.environ.get("FOOTFALL_DATA")
    if not folder:
        pytest.skip("needs the real test data: set FOOTFALL_DATA to its folder")
    assert Path(folder, "clips").is_dir(), f"FOOTFALL_DATA={folder} is not the test data"
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests never write to the user's cache, but they do use the model in it."""
    from footfall.engine.core.files import cache_folder

    model, private = cache_folder() / "u2netp.onnx", tmp_path_factory.mktemp("cache")
    if model.exists():
        (private / model.name).write_bytes(model.read_bytes())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FOOTFALL_CACHE", str(private))
        yield private


@pytest.fixture(autouse=True)
def no_kept_analyses(private_cache):
    """Whether a test's job has an analysis to do must not depend on the tests before it."""
    shutil.rmtree(private_cache / "analyses", ignore_errors=True)


@pytest.fixture
def scene():
    """An empty scene in real Blender, with Footfall registered."""
    from footfall.commands._common import empty_scene

    return empty_scene()
