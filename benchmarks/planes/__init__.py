"""Planes from images, against the truth."""
