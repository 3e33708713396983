// Sums and differences over the motions of many points. A motion is x + iy.
#pragma once

#include <array>
#include <complex>
#include <cstdint>

namespace imaxfs::tracking {

using Complex = std::complex<double>;

// `each` indices for every point. Those of `count` or more name no point.
struct Neighbours {
  const int64_t* indices;
  int count, each;
};

// The least value with `share` of the weight at or below it.
double weighted_quantile(const double* values, const double* weights, int count, double share);

// The numbers t of motion = t0 + i t1 + place (t2 + i t3 + t4 x + t5 y) that suit most of the weight.
std::array<double, 6> robust_turn(const Complex* places, const Complex* motions, const double* weights,
                                  const double* sigmas, int count);

// The difference to the third most alike neighbour, or 0 without three.
void roughness(const Complex* values, const Neighbours& neighbours, double* out);

// For each point and neighbour, raises `contrasts` to their squared difference over its variance. That variance comes
// from both points' `noise`, the smaller of their `play`, and `slope` times their distance.
void raise_contrasts(const Complex* values, const double* noise, const double* play, double slope, const double* distances,
                     const Neighbours& neighbours, double* contrasts);

}  // namespace imaxfs::tracking
