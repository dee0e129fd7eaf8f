"""Every panel, unfolded, in a real window from the installed zip."""

import shutil
from pathlib import Path

import pytest
from installed import install
from window import launch

pytestmark = pytest.mark.application


@pytest.mark.parametrize("name", ["all_panels", "sliders"])
def test_the_sidebar_draws_and_responds(tmp_path_factory, tmp_path, name):
    installed = install(tmp_path_factory)
    if not shutil.which("Xvfb"):
        pytest.skip("needs a virtual screen: install Xvfb")
    script = Path(__file__).parent / f"{name}.py"
    outcome, output = launch.play(installed.blender, script, tmp_path, installed.environment, (640, 480))
    assert outcome == "ok", f"{outcome}\n{output}"
    for complaint in ("Traceback", "unknown operator", "property not found", "rna_uiItem"):
        assert complaint not in output, output
