# Plays every animation of the imported res://model.glb in Godot 3, and writes what happens to res://played.json.
extends SceneTree


func _initialize():
	var scene = load("res://model.glb").instance()
	root.add_child(scene)
	yield(self, "idle_frame")
	var player = scene.get_node("AnimationPlayer")
	var skeleton = scene.find_node("Skeleton*")
	var played = {"bones": [], "clips": {}}
	for bone in skeleton.get_bone_count():
		played.bones.append(skeleton.get_bone_name(bone))
	var steps = int(OS.get_environment("STEPS"))
	for name in player.get_animation_list():
		var animation = player.get_animation(name)
		var joints = []
		player.play(name)
		for step in steps:
			player.seek(animation.length * step / steps, true)
			joints.append(_joints(skeleton))
		player.stop()
		var travel = _root_motion(scene, skeleton, name, 2 * steps)
		played.clips[name] = {"seconds": animation.length, "loop": animation.loop, "joints": joints, "travel": travel}
	var file = File.new()
	file.open("res://played.part", File.WRITE)
	file.store_string(to_json(played))
	file.close()
	Directory.new().rename("res://played.part", "res://played.json")
	quit()


func _joints(skeleton):
	var places = []
	for bone in skeleton.get_bone_count():
		places.append(_numbers((skeleton.global_transform * skeleton.get_bone_global_pose(bone)).origin))
	return places


# Where a character is, and faces, after following the root motion of an AnimationTree twice through, in so many steps.
func _root_motion(scene, skeleton, name, steps):
	var tree = AnimationTree.new()
	scene.add_child(tree)
	tree.tree_root = AnimationNodeAnimation.new()
	tree.tree_root.animation = name
	tree.anim_player = NodePath("../AnimationPlayer")
	tree.root_motion_track = NodePath(str(scene.get_path_to(skeleton), ":root"))
	tree.process_mode = AnimationTree.ANIMATION_PROCESS_MANUAL
	tree.active = true
	tree.advance(0)
	var character = Transform()
	var animation = scene.get_node("AnimationPlayer").get_animation(name)
	var track = animation.find_track(tree.root_motion_track)
	for step in steps:
		tree.advance(2 * animation.length / steps)
		var moved = tree.get_root_motion_transform()
		# Godot gives the step in the axes of the loop's start, not in those of the root, which has turned since.
		var turned = animation.transform_track_interpolate(track, animation.length * (2 * step % steps) / steps)[1]
		moved.origin = turned.inverse().xform(moved.origin)
		character *= moved
	tree.free()
	return [_numbers(character.origin), _numbers(character.basis.z)]


func _numbers(vector):
	return [vector.x, vector.y, vector.z]
