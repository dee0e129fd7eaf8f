"""Writing a rig and its actions to files."""
