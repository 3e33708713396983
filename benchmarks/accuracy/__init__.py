"""The fitter's errors on labelled matches."""
