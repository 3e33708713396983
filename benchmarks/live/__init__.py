"""The real node over DDS."""
