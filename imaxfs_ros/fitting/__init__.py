"""The fitter: models, MaxFS solvers, scale estimation, hypotheses and labelling."""
