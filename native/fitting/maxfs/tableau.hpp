// A simplex tableau for the feasibility of rows that must each lie within -1 to 1.
#pragma once

#include <algorithm>
#include <vector>

namespace imaxfs {

// Every row is `centre + sum of column[j] * variable[j]`. A variable is free until a required row takes its
// place; it is then that row's residual, bounded by 1. Rank-deficient sets of rows just leave variables free.
class Tableau {
 public:
  static constexpr double kSlack = 1e-9;  // rounding allowed on a bound
  static constexpr int kLanes = 8;

  Tableau() = default;
  Tableau(int points, int rows_per_point, int variables);

  // Rows are stored as [row of the point][point], followed by one row for each original variable.
  double* column(int j) { return cells_.data() + j * height_; }
  const double* column(int j) const { return cells_.data() + j * height_; }
  double* centre() { return column(variables_); }
  int row(int point, int k) const { return k * stride_ + point; }
  int solution_row(int j) const { return rows_per_point_ * stride_ + j; }
  int stride() const { return stride_; }
  int height() const { return height_; }

  // A coefficient on a free variable counts as zero below `negligible[row]`.
  void set_negligible(const double* negligible) { negligible_ = negligible; }

  // Adds all rows of a point to the required ones. False, and the tableau is spoilt, if they can't all hold.
  bool require(int point);

  // What `require` would find without a pivot, if anything.
  enum class Verdict { holds, fails, unknown };
  Verdict foresee(int point) const;

  // Call once the columns are filled.
  void start() { std::copy_n(centre(), height_, column(variables_ + 1)); }

  double value(int row) const { return column(variables_ + 1)[row]; }

  // For each point, its largest residual now, and a lower bound on that while the required rows hold.
  void screen(double* now, double* at_best) const;

 private:
  struct Variable {
    double value = 0;
    int row = -1;  // -1 while free
  };

  int free_variable_of(int row) const;
  bool restore_feasibility();
  void pivot(int row, int j, double value);

  int rows_per_point_ = 0, variables_ = 0, stride_ = 0, height_ = 0, free_ = 0;
  const double* negligible_ = nullptr;
  std::vector<double> cells_;  // a column for each variable, the centres, and the values now
  std::vector<Variable> state_;
  std::vector<int> required_;
};

}  // namespace imaxfs
