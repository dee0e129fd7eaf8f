"""Baking and finishing actions."""
