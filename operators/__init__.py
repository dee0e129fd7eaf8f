"""Buttons: poll, call, report."""
