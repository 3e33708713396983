// How far matched directions lie from the rotation that suits most of them.
#pragma once

#include <vector>

#include "../fitting/geometry/small_algebra.hpp"
#include "../selection.hpp"

namespace imaxfs {

// From the sums of before x after, by Horn's quaternion method (1987).
inline Matrix3 best_rotation(const Matrix3& s) {
  const double yz = s[1][2] - s[2][1], zx = s[2][0] - s[0][2], xy = s[0][1] - s[1][0];
  const Square<4> form{{{s[0][0] + s[1][1] + s[2][2], yz, zx, xy},
                        {yz, s[0][0] - s[1][1] - s[2][2], s[0][1] + s[1][0], s[2][0] + s[0][2]},
                        {zx, s[0][1] + s[1][0], s[1][1] - s[0][0] - s[2][2], s[1][2] + s[2][1]},
                        {xy, s[2][0] + s[0][2], s[1][2] + s[2][1], s[2][2] - s[0][0] - s[1][1]}}};
  return rotation_of(eigen<4>(form).vectors[3]);
}

// Each round fits the rotation to the closer half.
inline void turn_misfits(const Vector<3>* before, const Vector<3>* after, int count, int rounds, double* distances) {
  // Starting from the half that moves most alike keeps a large moving object out of the fit.
  std::vector<double> ordered(count);
  std::fill_n(distances, count, 0.0);
  for (int a = 0; a < 3; ++a) {
    for (int i = 0; i < count; ++i) ordered[i] = after[i][a] - before[i][a];
    const double usual = select(ordered.data(), count, count / 2);
    for (int i = 0; i < count; ++i) distances[i] += (after[i][a] - before[i][a] - usual) * (after[i][a] - before[i][a] - usual);
  }
  for (int round = 0; round < rounds; ++round) {
    std::copy_n(distances, count, ordered.begin());
    const double limit = select(ordered.data(), count, count / 2 + 1);
    Matrix3 sums{};
    for (int i = 0; i < count; ++i) {
      const double share = distances[i] <= limit;
      for (int a = 0; a < 3; ++a)
        for (int b = 0; b < 3; ++b) sums[a][b] += share * before[i][a] * after[i][b];
    }
    const Matrix3 rotation = best_rotation(sums);
    for (int i = 0; i < count; ++i) {
      Vector<3> miss = times(rotation, before[i]);
      for (int a = 0; a < 3; ++a) miss[a] -= after[i][a];
      distances[i] = std::sqrt(dot(miss, miss));
    }
  }
}

}  // namespace imaxfs
