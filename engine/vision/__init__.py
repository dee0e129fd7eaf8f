"""Segmentation, tracking, sketches and camera motion."""
