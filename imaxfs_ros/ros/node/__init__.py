"""The imaxfs node: its inputs, worker, outputs and diagnostics."""
