"""Matches to a background and moving objects."""
