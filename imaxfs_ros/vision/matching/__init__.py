"""Images to matches: descriptors, flow and disparity."""
