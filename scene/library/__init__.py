"""The motion library in a scene."""
