"""Herds in a scene."""
