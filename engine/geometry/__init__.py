"""Rotations, cameras, optical flow and rasterising."""
