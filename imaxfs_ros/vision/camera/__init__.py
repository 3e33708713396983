"""Decoding, lenses, rigs and calibration: what a pixel means."""
