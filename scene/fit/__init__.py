"""Auto-Pose and Track."""
