"""Recordings through the bag command."""
