// Dense algebra on matrices of a few rows, without a library whose results vary with the processor.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace imaxfs {

template <int N>
using Vector = std::array<double, N>;
template <int N>
using Square = std::array<Vector<N>, N>;
using Matrix3 = Square<3>;

template <size_t N>
double dot(const std::array<double, N>& a, const std::array<double, N>& b) {
  double sum = 0;
  for (size_t i = 0; i < N; ++i) sum += a[i] * b[i];
  return sum;
}

template <size_t N>
std::array<double, N> times(const std::array<std::array<double, N>, N>& m, const std::array<double, N>& v) {
  std::array<double, N> product;
  for (size_t i = 0; i < N; ++i) product[i] = dot(m[i], v);
  return product;
}

inline Matrix3 transposed(const Matrix3& m) {
  return {{{m[0][0], m[1][0], m[2][0]}, {m[0][1], m[1][1], m[2][1]}, {m[0][2], m[1][2], m[2][2]}}};
}

inline Matrix3 product(const Matrix3& a, const Matrix3& b) {
  const Matrix3 columns = transposed(b);
  return {times(columns, a[0]), times(columns, a[1]), times(columns, a[2])};
}

inline Vector<3> cross(const Vector<3>& a, const Vector<3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

// Of a unit quaternion.
inline Matrix3 rotation_of(const Vector<4>& quaternion) {
  const auto [w, x, y, z] = quaternion;
  return {{{1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
           {2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)},
           {2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)}}};
}

// Solves with a symmetric positive semi-definite matrix. A slight ridge keeps singular ones usable.
template <int N>
class Cholesky {
 public:
  explicit Cholesky(const Square<N>& m) {
    double ridge = 1e-300;
    for (int i = 0; i < N; ++i) ridge += 1e-14 * m[i][i];
    for (int i = 0; i < N; ++i) {
      for (int j = 0; j <= i; ++j) {
        double rest = m[i][j];
        for (int k = 0; k < j; ++k) rest -= lower_[i][k] * lower_[j][k];
        lower_[i][j] = i == j ? 1 / std::sqrt(std::max(rest + ridge, ridge)) : rest * lower_[j][j];
      }
    }
  }

  Vector<N> solve(Vector<N> v) const {
    for (int i = 0; i < N; ++i) {
      for (int k = 0; k < i; ++k) v[i] -= lower_[i][k] * v[k];
      v[i] *= lower_[i][i];
    }
    for (int i = N - 1; i >= 0; --i) {
      for (int k = i + 1; k < N; ++k) v[i] -= lower_[k][i] * v[k];
      v[i] *= lower_[i][i];
    }
    return v;
  }

 private:
  Square<N> lower_{};  // with its diagonal inverted
};

template <int N>
struct Eigen {
  Vector<N> values;   // ascending
  Square<N> vectors;  // one a row
};

// Cyclic Jacobi rotations on a symmetric matrix.
template <int N>
Eigen<N> eigen(Square<N> m) {
  Square<N> axes{};
  for (int i = 0; i < N; ++i) axes[i][i] = 1;
  bool rotated = true;
  for (int sweep = 0; sweep < 30 && rotated; ++sweep) {
    rotated = false;
    for (int p = 0; p < N; ++p) {
      for (int q = p + 1; q < N; ++q) {
        if (!(std::abs(m[p][q]) > 1e-16 * (std::abs(m[p][p]) + std::abs(m[q][q])))) continue;
        rotated = true;
        const double cotangent = (m[q][q] - m[p][p]) / (2 * m[p][q]);
        const double tangent = std::copysign(1.0, cotangent) / (std::abs(cotangent) + std::sqrt(cotangent * cotangent + 1));
        const double cosine = 1 / std::sqrt(tangent * tangent + 1), sine = tangent * cosine;
        const auto rotate = [&](double& a, double& b) {
          const double first = cosine * a - sine * b;
          b = sine * a + cosine * b;
          a = first;
        };
        for (int k = 0; k < N; ++k) rotate(m[k][p], m[k][q]);
        for (int k = 0; k < N; ++k) rotate(m[p][k], m[q][k]);
        for (int k = 0; k < N; ++k) rotate(axes[p][k], axes[q][k]);
      }
    }
  }
  Eigen<N> result;
  for (int i = 0; i < N; ++i) result.values[i] = m[i][i];
  result.vectors = axes;
  for (int i = 1; i < N; ++i) {
    for (int j = i; j > 0 && result.values[j] < result.values[j - 1]; --j) {
      std::swap(result.values[j], result.values[j - 1]);
      std::swap(result.vectors[j], result.vectors[j - 1]);
    }
  }
  return result;
}

}  // namespace imaxfs
