"""The fitter under changed inputs and parameters."""
