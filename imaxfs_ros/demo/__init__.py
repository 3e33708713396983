"""A rendered room with exact ground truth."""
