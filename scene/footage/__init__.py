"""Footage in the scene: its camera, silhouettes and analysis."""
