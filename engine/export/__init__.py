"""What a game engine needs of a rig and its actions, on arrays."""
