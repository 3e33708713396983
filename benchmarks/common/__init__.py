"""What the benchmarks share: data, baselines, measures and tables."""
