"""Files of matches: tables, numpy files and MATLAB files."""
