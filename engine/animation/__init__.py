"""Finishing a motion: IK, foot lock, root motion and key reduction."""
