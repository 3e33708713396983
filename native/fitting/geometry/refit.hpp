// Fits a model and its noise scale to chosen matches.
#pragma once

#include <cstdint>

#include "geometry.hpp"

namespace imaxfs {

// Residuals follow Student's t, in as many dimensions as the model has rows per match.
struct NoiseModel {
  int dimensions, parameters;
  double tail;  // degrees of freedom; infinite for plain least squares
  double least_scale;
};

struct Estimate {
  Matrix3 matrix;
  double scale;
  // Principal components of the matches in (x1, y1, x2, y2), by their weights in the fit, widest first.
  Vector<4> mean, spreads;
  Square<4> axes;
};

// Expectation-maximisation, from `start` if there is one, else from least squares.
Estimate refit(Kind kind, const NoiseModel& noise, const Points& points, const int64_t* members, int count,
               const Matrix3* start, int rounds, double largest_scale);

}  // namespace imaxfs
