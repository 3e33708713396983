"""Whether a calibration and a rigid, instant camera explain the images."""
