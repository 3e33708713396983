"""CPU time and memory beside baselines."""
