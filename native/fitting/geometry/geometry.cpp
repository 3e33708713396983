#include "geometry.hpp"

#include "../../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr double kTiny = 1e-300;
constexpr double kFarthestSquared = 1e30;

// The two algebraic errors of a homography, and their covariance under unit noise in all four coordinates.
struct TransferError {
  double x, y, xx, xy, yy, determinant;

  TransferError(const Matrix3& h, double x1, double y1, double x2, double y2) {
    const double w = h[2][0] * x1 + h[2][1] * y1 + h[2][2];
    const double a = h[0][0] - x2 * h[2][0], b = h[0][1] - x2 * h[2][1];
    const double c = h[1][0] - y2 * h[2][0], d = h[1][1] - y2 * h[2][1];
    x = h[0][0] * x1 + h[0][1] * y1 + h[0][2] - x2 * w;
    y = h[1][0] * x1 + h[1][1] * y1 + h[1][2] - y2 * w;
    xx = a * a + b * b + w * w;
    xy = a * c + b * d;
    yy = c * c + d * d + w * w;
    determinant = xx * yy - xy * xy + kTiny;
  }

  double squared() const { return std::abs((x * x * yy - 2 * x * y * xy + y * y * xx) / determinant); }
};

struct EpipolarError {
  double value, variance;

  EpipolarError(const Matrix3& f, double x1, double y1, double x2, double y2) {
    const double a = f[0][0] * x1 + f[0][1] * y1 + f[0][2], b = f[1][0] * x1 + f[1][1] * y1 + f[1][2];
    const double c = f[0][0] * x2 + f[1][0] * y2 + f[2][0], d = f[0][1] * x2 + f[1][1] * y2 + f[2][1];
    value = a * x2 + b * y2 + (f[2][0] * x1 + f[2][1] * y1 + f[2][2]);
    variance = a * a + b * b + c * c + d * d + kTiny;
  }

  double squared() const { return value * value / variance; }
};

// A sum of Kronecker products of symmetric 3x3 matrices, each given by its upper triangle.
class KroneckerSum {
 public:
  static Vector<6> outer(double x, double y) { return {x * x, x * y, x, y * y, y, 1}; }

  void add(const Vector<6>& left, const Vector<6>& right) {
    for (int i = 0; i < 6; ++i)
      for (int j = 0; j < 6; ++j) sums_[i][j] += left[i] * right[j];
  }

  double operator()(int row, int column) const {
    constexpr int packed[3][3] = {{0, 1, 2}, {1, 3, 4}, {2, 4, 5}};
    return sums_[packed[row / 3][column / 3]][packed[row % 3][column % 3]];
  }

  template <int N>
  Square<N> leading() const {
    Square<N> block;
    for (int i = 0; i < N; ++i)
      for (int j = 0; j < N; ++j) block[i][j] = (*this)(i, j);
    return block;
  }

 private:
  Square<6> sums_{};
};

Matrix3 unit_norm(Matrix3 m) {
  const double norm = std::sqrt(dot(m[0], m[0]) + dot(m[1], m[1]) + dot(m[2], m[2])) + kTiny;
  for (auto& row : m)
    for (double& cell : row) cell /= norm;
  return m;
}

// Fixes the projective depth of the centroid to 1, which any visible plane allows, whatever its h33 in pixels.
WIDE_VECTORS Matrix3 fit_homography(const Points& points, const double* weights, const Normalisation& normalise,
                                    const Matrix3* previous) {
  const Matrix3 identity = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  const Matrix3 at = previous ? product(normalise.from_pixels(1), product(*previous, normalise.to_pixels(0))) : identity;
  KroneckerSum normal;
  for (int i = 0; i < points.count; ++i) {
    const auto [x1, y1, x2, y2] = normalise(points[i]);
    const TransferError error(at, x1, y1, x2, y2);
    const double weight = weights[i] / error.determinant;
    const double xx = weight * error.yy, xy = -weight * error.xy, yy = weight * error.xx;
    const double xw = -xx * x2 - xy * y2, yw = -xy * x2 - yy * y2;
    normal.add({xx, xy, xw, yy, yw, -xw * x2 - yw * y2}, KroneckerSum::outer(x1, y1));
  }
  Vector<8> target;
  for (int i = 0; i < 8; ++i) target[i] = -normal(i, 8);
  const Vector<8> h = Cholesky<8>(normal.leading<8>()).solve(target);
  const Matrix3 fitted = {{{h[0], h[1], h[2]}, {h[3], h[4], h[5]}, {h[6], h[7], 1}}};
  return product(normalise.to_pixels(1), product(fitted, normalise.from_pixels(0)));
}

Matrix3 as_matrix(const Vector<9>& f) { return {{{f[0], f[1], f[2]}, {f[3], f[4], f[5]}, {f[6], f[7], f[8]}}}; }

Vector<9> as_vector(const Matrix3& m) {
  return {m[0][0], m[0][1], m[0][2], m[1][0], m[1][1], m[1][2], m[2][0], m[2][1], m[2][2]};
}

Matrix3 nearest_rank_two(Matrix3 f) {
  const Vector<3> epipole = eigen<3>(product(transposed(f), f)).vectors[0];
  for (auto& row : f) {
    const double along = dot(row, epipole);
    for (int j = 0; j < 3; ++j) row[j] -= along * epipole[j];
  }
  return f;
}

// Taubin's ratio of algebraic error to gradient, lowered by inverse iteration. Rank 2 is imposed in the
// error's own metric: plain truncation ruins the fit of small objects.
WIDE_VECTORS Matrix3 fit_fundamental(const Points& points, const double* weights, const Normalisation& normalise,
                                     const Matrix3* previous) {
  const Matrix3 at = previous ? product(transposed(normalise.to_pixels(1)), product(*previous, normalise.to_pixels(0)))
                              : Matrix3{{{0.1, 0.2, 0.3}, {-0.1, 0.1, 0.7}, {-0.4, -0.6, 0.1}}};
  double usual_variance = 0;
  for (int i = 0; i < points.count; ++i) {
    const auto [x1, y1, x2, y2] = normalise(points[i]);
    usual_variance += EpipolarError(at, x1, y1, x2, y2).variance / points.count;
  }
  KroneckerSum errors, gradients;
  Vector<6> first{}, second{};
  for (int i = 0; i < points.count; ++i) {
    const auto [x1, y1, x2, y2] = normalise(points[i]);
    // The floor keeps a match at the epipole from taking all the weight.
    const double variance = previous ? EpipolarError(at, x1, y1, x2, y2).variance + 1e-3 * usual_variance : 1;
    const double weight = weights[i] / variance;
    const Vector<6> right = KroneckerSum::outer(x1, y1);
    Vector<6> left = KroneckerSum::outer(x2, y2);
    for (int k = 0; k < 6; ++k) {
      second[k] += left[k] *= weight;
      first[k] += right[k] * weight;
    }
    errors.add(left, right);
  }
  gradients.add({1, 0, 0, 1, 0, 0}, first);
  gradients.add(second, {1, 0, 0, 1, 0, 0});
  const Square<9> error = errors.leading<9>(), gradient = gradients.leading<9>();
  const Cholesky<9> inverse(error);
  const auto ratio = [&](const Vector<9>& f) { return dot(f, times(error, f)) / dot(f, times(gradient, f)); };

  Vector<9> f = as_vector(at), best = as_vector(nearest_rank_two(at));
  for (int step = 0; step < 4; ++step) f = as_vector(unit_norm(as_matrix(inverse.solve(times(gradient, f)))));
  for (int step = 0; step < 5; ++step) {
    const Matrix3 m = nearest_rank_two(as_matrix(f));
    f = as_vector(m);
    if (ratio(f) < ratio(best)) best = f;
    const Vector<9> cofactors = as_vector({cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])});
    const Vector<9> correction = inverse.solve(cofactors);
    f = inverse.solve(times(gradient, f));
    const double excess = dot(cofactors, f) / (dot(cofactors, correction) + kTiny);
    for (int k = 0; k < 9; ++k) f[k] -= excess * correction[k];
    f = as_vector(unit_norm(as_matrix(f)));
  }
  return unit_norm(product(transposed(normalise.from_pixels(1)), product(as_matrix(best), normalise.from_pixels(0))));
}

// The hyperplane normal . (x1, y1, x2, y2) = normal . mean.
Matrix3 hyperplane(const Vector<4>& normal, const Vector<4>& mean) {
  return {{{0, 0, normal[2]}, {0, 0, normal[3]}, {normal[0], normal[1], -dot(normal, mean)}}};
}

Vector<4> line_normal(const Square<4>& c) {
  const Vector<2> normal = eigen<2>({{{c[0][0], c[0][1]}, {c[1][0], c[1][1]}}}).vectors[0];
  return {normal[0], normal[1], 0, 0};
}

// x2 = a x1 + b y1 + c. The left point is where the match was sought, so only x2 is taken as noisy.
Matrix3 fit_stereo_plane(const Moments& moments) {
  const auto& [mean, c] = moments;
  const auto [a, b] = Cholesky<2>({{{c[0][0], c[0][1]}, {c[1][0], c[1][1]}}}).solve({c[0][2], c[1][2]});
  return {{{a, b, mean[2] - a * mean[0] - b * mean[1]}, {0, 1, 0}, {0, 0, 1}}};
}

}  // namespace

WIDE_VECTORS Moments weighted_moments(const Points& points, const double* weights) {
  Moments moments{};
  double total = kTiny;
  for (int i = 0; i < points.count; ++i) {
    total += weights[i];
    for (int k = 0; k < 4; ++k) moments.mean[k] += weights[i] * points.column[k][i];
  }
  for (double& cell : moments.mean) cell /= total;
  for (int i = 0; i < points.count; ++i) {
    Vector<4> offset = points[i];
    for (int k = 0; k < 4; ++k) offset[k] -= moments.mean[k];
    for (int j = 0; j < 4; ++j)
      for (int k = 0; k < 4; ++k) moments.covariance[j][k] += weights[i] * offset[j] * offset[k];
  }
  for (auto& row : moments.covariance)
    for (double& cell : row) cell /= total;
  return moments;
}

WIDE_VECTORS void squared_residuals(Kind kind, const Matrix3& matrix, const Points& points, double* __restrict out) {
  const Matrix3 m = matrix;
  const auto [x1, y1, x2, y2] = points.column;
  const int count = points.count;
  if (kind == Kind::homography) {
    for (int i = 0; i < count; ++i) out[i] = TransferError(m, x1[i], y1[i], x2[i], y2[i]).squared();
  } else if (kind == Kind::stereo_plane) {
    const double inverse_variance = 1 / (1 + m[0][0] * m[0][0] + m[0][1] * m[0][1]);
    for (int i = 0; i < count; ++i) {
      const double error = m[0][0] * x1[i] + m[0][1] * y1[i] + m[0][2] - x2[i];
      out[i] = error * error * inverse_variance;
    }
  } else {
    for (int i = 0; i < count; ++i) out[i] = EpipolarError(m, x1[i], y1[i], x2[i], y2[i]).squared();
  }
  for (int i = 0; i < count; ++i) out[i] = out[i] < kFarthestSquared ? out[i] : kFarthestSquared;  // NaN too
}

Matrix3 weighted_fit(Kind kind, const Points& points, const double* weights, const Matrix3* previous) {
  const Moments moments = weighted_moments(points, weights);
  switch (kind) {
    case Kind::homography:
      return fit_homography(points, weights, Normalisation(moments), previous);
    case Kind::fundamental:
      return fit_fundamental(points, weights, Normalisation(moments), previous);
    case Kind::affine_fundamental:
      return hyperplane(eigen<4>(moments.covariance).vectors[0], moments.mean);
    case Kind::line:
      return hyperplane(line_normal(moments.covariance), moments.mean);
    default:
      return fit_stereo_plane(moments);
  }
}

}  // namespace imaxfs
