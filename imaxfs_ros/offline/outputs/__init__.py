"""The files that `imaxfs bag` writes. docs/formats.md describes them."""
