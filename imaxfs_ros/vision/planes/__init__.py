"""Matches and a camera to metric planes."""
