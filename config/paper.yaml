# The choices that Lee and Lee published. With a label_cost for each scene they reproduce the paper's tables.
# They label far less accurately than the defaults. Set the model as well; add `solver: gurobi` for their solver.
/**:
  ros__parameters:
    ranking: score       # subsets are the best-scoring matches, wherever they lie
    data_cost: residual  # a match pays its residual, an outlier the nearest structure's bound
    graph: delaunay      # neighbours in the first image
    patience: 1          # stop at the first rise in energy
    refine: false        # no refit, split, merge or removal after labelling
    label_cost: 1.0      # the paper takes, for each scene, the largest that keeps all true structures
    smoothness: 1.0      # near zero under this data_cost
    node_budget: 20000   # the paper solves to the optimum; on its scenes, this is enough for the native solver
    n: 30
    s0: 0.5
    M: 10000.0
    K0: 10
