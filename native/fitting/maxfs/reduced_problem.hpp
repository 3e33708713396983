// A MaxFS problem with its gauge eliminated, its bound scaled to 1 and its columns made orthonormal.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "maxfs.hpp"
#include "tableau.hpp"

namespace imaxfs {

class ReducedProblem {
 public:
  explicit ReducedProblem(const MaxFsProblem& problem)
      : problem_(problem), rows_(problem.points * problem.rows_per_point) {
    const double* gauge = problem.gauge;
    const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    const int fixed = static_cast<int>(std::max_element(gauge, gauge + problem.parameters, smaller) - gauge);
    for (int j = 0; j < problem.parameters; ++j) {
      if (j == fixed) continue;
      Direction direction = along(j, 1);
      const Direction compensation = along(fixed, gauge[j] / gauge[fixed]);
      const double size = std::sqrt(dot(direction, direction) + dot(compensation, compensation));
      subtract(direction, compensation, 1);
      orthogonalise(direction);
      const double length = std::sqrt(dot(direction, direction));
      if (length <= kRankTolerance * size) continue;  // no row depends on this direction
      for (double& cell : direction) cell /= length;
      directions_.push_back(std::move(direction));
    }
    origin_ = along(fixed, 1 / gauge[fixed]);
    orthogonalise(origin_);  // now the least-squares solution

    const Tableau layout(problem.points, problem.rows_per_point, variables());
    negligible_.resize(layout.height());
    for (int r = 0; r < rows_; ++r) {
      double& negligible = negligible_[place(layout, r)];
      for (const Direction& direction : directions_) negligible += kNegligible * std::abs(direction[r]);
    }
  }

  int variables() const { return static_cast<int>(directions_.size()); }

  // The root tableau, for `tightness` times the problem's bound.
  Tableau tableau(double tightness) const {
    Tableau root(problem_.points, problem_.rows_per_point, variables());
    root.set_negligible(negligible_.data());
    for (int r = 0; r < rows_; ++r) {
      const int row = place(root, r);
      root.centre()[row] = origin_[r] / tightness;
      for (int j = 0; j < variables(); ++j) root.column(j)[row] = directions_[j][r] / tightness;
    }
    for (int j = 0; j < variables(); ++j) root.column(j)[root.solution_row(j)] = 1;
    root.start();
    return root;
  }

  std::vector<double> theta(const Tableau& tableau) const {
    std::vector<double> theta(origin_.begin() + rows_, origin_.end());
    for (int j = 0; j < variables(); ++j) {
      const double step = tableau.value(tableau.solution_row(j));
      for (int k = 0; k < problem_.parameters; ++k) theta[k] += step * directions_[j][rows_ + k];
    }
    return theta;
  }

  // Each point's largest residual on the original rows, in units of the bound.
  std::vector<double> residuals(const double* theta) const {
    std::vector<double> largest(problem_.points);
    const double* row = problem_.rows;
    for (double& residual : largest) {
      for (int r = 0; r < problem_.rows_per_point; ++r, row += problem_.parameters) {
        double sum = 0;
        for (int k = 0; k < problem_.parameters; ++k) sum += row[k] * theta[k];
        residual = std::isfinite(sum) ? std::max(residual, std::abs(sum) / problem_.bound) : HUGE_VAL;
      }
    }
    return largest;
  }

 private:
  static constexpr double kRankTolerance = 1e-12, kNegligible = 1e-10;

  // A change of theta: its effect on every row, then the change itself.
  using Direction = std::vector<double>;

  Direction along(int parameter, double step) const {
    Direction direction(rows_ + problem_.parameters);
    const double scale = step / problem_.bound;
    for (int r = 0; r < rows_; ++r) direction[r] = problem_.rows[r * problem_.parameters + parameter] * scale;
    direction[rows_ + parameter] = step;
    return direction;
  }

  double dot(const Direction& a, const Direction& b) const {
    double sum = 0;
    for (int r = 0; r < rows_; ++r) sum += a[r] * b[r];
    return sum;
  }

  static void subtract(Direction& from, const Direction& other, double times) {
    for (size_t r = 0; r < from.size(); ++r) from[r] -= times * other[r];
  }

  void orthogonalise(Direction& direction) const {
    for (const Direction& earlier : directions_) subtract(direction, earlier, dot(direction, earlier));
  }

  int place(const Tableau& tableau, int r) const {
    return tableau.row(r / problem_.rows_per_point, r % problem_.rows_per_point);
  }

  const MaxFsProblem& problem_;
  const int rows_;
  std::vector<Direction> directions_;
  Direction origin_;
  std::vector<double> negligible_;
};

}  // namespace imaxfs
