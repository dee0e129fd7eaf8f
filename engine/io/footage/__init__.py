"""Decoding, time stamps and repeated frames."""
