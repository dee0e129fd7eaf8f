"""Contacts, the stride's period, gait names and loop closing."""
