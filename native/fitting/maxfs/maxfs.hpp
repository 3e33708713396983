// Exact search for the maximum feasible subsystem.
#pragma once

#include <cstdint>
#include <vector>

namespace imaxfs {

struct MaxFsProblem {
  const double* rows;  // [point][row][parameter]
  int points, rows_per_point, parameters;
  double bound;         // a point is an inlier when |row . theta| <= bound for all its rows
  const double* gauge;  // gauge . theta = 1
  const double* start;  // a guess at theta, or null
  int must_exceed;      // counts up to this need not be told apart
  int64_t node_budget;
};

struct MaxFsSolution {
  std::vector<double> theta;
  std::vector<uint8_t> inliers;
  bool optimal;
  int64_t nodes;
};

MaxFsSolution solve_maxfs(const MaxFsProblem& problem);

}  // namespace imaxfs
