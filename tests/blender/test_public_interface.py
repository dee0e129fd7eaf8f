"""Nothing that was once public goes away. `python tests/support/interface.py` adds new names to the record."""

import interface

from footfall import api


def test_all_that_is_recorded_is_still_there(scene):
    assert sorted(interface.recorded() - interface.present(scene)) == []


def test_a_renamed_or_new_required_argument_is_noticed(scene, monkeypatch):
    monkeypatch.setattr(api, "bake", lambda scene, examples: None)
    missing = interface.recorded() - interface.present(scene)
    assert {"python api.bake(poses) is argument 2", "python api.bake works with 1 arguments"} <= missing
