#include "constraints.hpp"

namespace imaxfs {
namespace {

// The centroid has projective depth 1.
void homography_rows(const Points& points, const Moments& moments, double* rows, double* gauge) {
  const Normalisation normalise(moments);
  // An error in the second image, shared between both as Sampson's distance does.
  const double share = (moments.covariance[0][0] + moments.covariance[1][1]) / 4 * normalise.scale * normalise.scale;
  const double pixels = std::sqrt(std::max(share, 0.01)) / normalise.scale;
  for (int i = 0; i < points.count; ++i, rows += 18) {
    const auto [x1, y1, x2, y2] = normalise(points[i]);
    const Vector<3> first{x1 * pixels, y1 * pixels, pixels};
    for (int k = 0; k < 3; ++k) {
      rows[k] = rows[12 + k] = first[k];
      rows[6 + k] = -x2 * first[k];
      rows[15 + k] = -y2 * first[k];
    }
  }
  gauge[8] = 1;
}

// The gauge fixes the mean gradient along the guess's. Unlike any one entry, it never vanishes.
void fundamental_rows(const Points& points, const Moments& moments, const Matrix3& guess, double* rows, double* gauge) {
  const Normalisation normalise(moments);
  double squared_gradients = 0;
  for (int i = 0; i < points.count; ++i, rows += 9) {
    const Vector<4> pixel = points[i], unit = normalise(pixel);
    const Vector<3> first{unit[0], unit[1], 1}, second{unit[2], unit[3], 1};
    Vector<3> along_second = times(guess, Vector<3>{pixel[0], pixel[1], 1});
    Vector<3> along_first = times(transposed(guess), Vector<3>{pixel[2], pixel[3], 1});
    along_second[2] = along_first[2] = 0;
    squared_gradients += dot(along_first, along_first) + dot(along_second, along_second);
    for (int j = 0; j < 3; ++j) {
      for (int k = 0; k < 3; ++k) {
        rows[3 * j + k] = second[j] * first[k] / normalise.scale;
        gauge[3 * j + k] += along_second[j] * first[k] + second[j] * along_first[k];
      }
    }
  }
  const double length = std::sqrt(points.count * squared_gradients);
  for (int k = 0; k < 9; ++k) gauge[k] = length > 0 ? gauge[k] / length : k == 8;
}

// The gauge fixes the normal's share along the guessed one, which suits any orientation and origin.
void hyperplane_rows(const Points& points, const Moments& moments, const Vector<4>& normal, int coordinates,
                     double* rows, double* gauge) {
  const double spread = 1 / Normalisation(moments).scale;
  for (int i = 0; i < points.count; ++i, rows += coordinates + 1) {
    for (int k = 0; k < coordinates; ++k) rows[k] = points.column[k][i] - moments.mean[k];
    rows[coordinates] = spread;
  }
  for (int k = 0; k < coordinates; ++k) gauge[k] = normal[k] / std::sqrt(dot(normal, normal));
}

}  // namespace

RowShape row_shape(Kind kind) {
  switch (kind) {
    case Kind::homography:
      return {2, 9};
    case Kind::fundamental:
      return {1, 9};
    case Kind::affine_fundamental:
      return {1, 5};
    case Kind::line:
      return {1, 3};
    default:
      return {1, 4};
  }
}

void constraints(Kind kind, const Points& points, const Matrix3& guess, double* rows, double* gauge) {
  const auto [per_point, unknowns] = row_shape(kind);
  std::fill_n(rows, points.count * per_point * unknowns, 0.0);
  std::fill_n(gauge, unknowns, 0.0);
  const Moments moments = weighted_moments(points, std::vector<double>(points.count, 1.0).data());
  if (kind == Kind::homography) return homography_rows(points, moments, rows, gauge);
  if (kind == Kind::fundamental) return fundamental_rows(points, moments, guess, rows, gauge);
  const Vector<4> normal = kind == Kind::stereo_plane ? Vector<4>{guess[0][0], guess[0][1], -1, 0}
                                                      : Vector<4>{guess[2][0], guess[2][1], guess[0][2], guess[1][2]};
  hyperplane_rows(points, moments, kind == Kind::line ? Vector<4>{normal[0], normal[1], 0, 0} : normal, unknowns - 1,
                  rows, gauge);
}

}  // namespace imaxfs
