"""Contacts, foot lock, loops and retargeting."""
