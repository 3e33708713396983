// The data cost of every match under one structure: a sum of three heavy-tailed terms.
#pragma once

#include "refit.hpp"

namespace imaxfs {

// weight * log(1 + steepness * distance^2)
struct CostTerm {
  double weight, steepness;
};

struct CostShape {
  double offset;
  CostTerm residual;
  CostTerm parallax;                // along the structure's third principal axis
  double position_weight;           // along its first two
  Vector<2> position_steepness;
};

void data_costs(const Estimate& estimate, const CostShape& shape, const Points& points, const double* squared_residuals,
                double* out);

}  // namespace imaxfs
