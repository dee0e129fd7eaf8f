"""Mocap retrieval, recognition, reconstruction, speed and style."""
