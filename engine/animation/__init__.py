"""Finishing a motion: IK, foot lock, secondary motion, root motion and key reduction."""
