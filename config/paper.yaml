# The choices that Lee and Lee published, for comparison. They are much less accurate than the defaults.
# Set the model as well; add `solver: gurobi` for their solver.
/**:
  ros__parameters:
    ranking: score       # subsets are the best-scoring matches, wherever they lie
    data_cost: residual  # a match pays its residual, an outlier the nearest structure's bound
    graph: delaunay      # neighbours in the first image
    patience: 1          # stop at the first rise in energy
    refine: false        # no refit, split, merge or removal after labelling
    n: 30
    s0: 0.5
    M: 10000.0
    K0: 10
