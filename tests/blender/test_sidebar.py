"""What can be checked of the sidebar without a window."""

import bpy
import pytest
from window import states

from footfall.scene.common.damage import is_damaged

# Storage that no panel or dialog shows, or that Blender's file browser provides.
UNSHOWN = {"rna_type", "name", "filter_glob", "check_existing", "directory", "files"}


def without_tooltip(struct, seen):
    seen.add(struct.identifier)
    for field in struct.properties:
        if isinstance(getattr(field, "fixed_type", None), bpy.types.PropertyGroup):
            if field.fixed_type.identifier not in seen:
                yield from without_tooltip(field.fixed_type, seen)
        elif not field.is_hidden and field.identifier not in UNSHOWN:
            if not field.description:
                yield f"{struct.identifier}.{field.identifier}"
            for item in getattr(field, "enum_items", ()):
                if not item.description:
                    yield f"{struct.identifier}.{field.identifier}: {item.identifier}"


def test_every_operator_has_a_tooltip(scene):
    operators = [getattr(bpy.ops.footfall, name).get_rna_type() for name in dir(bpy.ops.footfall)]
    assert len(operators) > 50
    assert [operator.identifier for operator in operators if len(operator.description.split()) < 4] == []
    assert [path for operator in operators for path in without_tooltip(operator, set())] == []


def test_every_setting_has_a_tooltip(scene):
    seen = set()
    action = bpy.data.actions.new("Action")
    roots = (scene.footfall, action.footfall_contacts, action.footfall_direction)
    assert [path for root in roots for path in without_tooltip(root.bl_rna, seen)] == []
    groups = {cls.__name__ for cls in bpy.types.PropertyGroup.__subclasses__() if cls.__module__.startswith("footfall")}
    assert groups <= seen


def test_discarding_damaged_data_keeps_the_rest_and_lets_work_go_on(scene, tmp_path):
    states.film(tmp_path / "clip.mp4", "gallop", 30, stride_frames=10)
    bpy.ops.footfall.analyze()
    own, footage = scene.footfall, scene.footfall.footage.stored
    assert not is_damaged(scene)
    own.poses.analysis = own.poses.analysis[:400]
    own.herd.pictures.add().stored = "damaged"
    with pytest.raises(RuntimeError, match="damaged"):
        bpy.ops.footfall.analyze()
    bpy.ops.footfall.discard_damaged()
    assert own.footage.stored == footage and not own.herd.pictures
    assert bpy.ops.footfall.analyze() == {"FINISHED"} and own.poses.analysis and not is_damaged(scene)
