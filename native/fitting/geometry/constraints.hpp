// The rows and the gauge of each model's MaxFS problem. Under the gauge, rows measure pixels.
#pragma once

#include "geometry.hpp"

namespace imaxfs {

struct RowShape {
  int per_point, unknowns;
};

RowShape row_shape(Kind kind);

// For a structure that is roughly `guess`. Fills rows[point][row][unknown] and gauge[unknown].
void constraints(Kind kind, const Points& points, const Matrix3& guess, double* rows, double* gauge);

}  // namespace imaxfs
