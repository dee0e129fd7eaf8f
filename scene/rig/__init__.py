"""Armatures: reading, posing, retargeting, import and export."""
