// Split the points into B blocks. A set of more than (k - 1) B points has k in one block, so only k-subsets of
// blocks need to be tried as roots, k being the minimal sample. Below a root, branch and bound on the tableau.
#include "maxfs.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>

#include "reduced_problem.hpp"
#include "tableau.hpp"

namespace imaxfs {
namespace {

constexpr double kHolds = 1 + Tableau::kSlack, kInside = 1 - 1e-6;

class Search {
 public:
  Search(const MaxFsProblem& problem, const ReducedProblem& reduced)
      : problem_(problem), reduced_(reduced), points_(problem.points), block_of_(points_) {
    sample_ = std::max(2, (reduced.variables() + problem.rows_per_point - 1) / problem.rows_per_point);
    level(0).tableau = reduced.tableau(1);
  }

  MaxFsSolution run() {
    evaluate(level(0));
    if (best_count_ == points_ && has_room()) return {best_theta_, best_inliers_, true, nodes_};
    extend_greedily(level(0).now);
    if (problem_.start) extend_greedily(reduced_.residuals(problem_.start));
    // Roots alone, from the smallest blocks up, until the best count lets these blocks prove the optimum.
    for (int blocks = points_ / sample_; blocks > 0 && to_beat() < (sample_ - 1) * blocks && !spent(); --blocks)
      cover(blocks, false);
    if (to_beat() < points_) {
      sample_ = std::min(sample_, to_beat() + 1);
      cover(sample_ > 1 ? to_beat() / (sample_ - 1) : 1, true);
    }
    move_off_the_bounds();
    return {best_theta_, best_inliers_, !cut_short_, nodes_};
  }

 private:
  struct Level {
    Tableau tableau;
    std::vector<double> now, at_best;
    std::vector<int> possible;  // required points, and those that may still join
    int holding = 0;
  };

  Level& level(int depth) {
    while (static_cast<int>(levels_.size()) <= depth) levels_.emplace_back();
    return levels_[depth];
  }

  int to_beat() const { return std::max(best_count_, problem_.must_exceed); }

  bool spent() { return cut_short_ = cut_short_ || nodes_ >= problem_.node_budget; }

  bool descend(int depth, int point) {
    ++nodes_;
    Level& child = level(depth + 1);
    child.tableau = levels_[depth].tableau;
    return child.tableau.require(point);
  }

  // The tableau only proposes: a solution is counted on the original rows.
  void offer(const Tableau& tableau) {
    std::vector<double> theta = reduced_.theta(tableau);
    const std::vector<double> residuals = reduced_.residuals(theta.data());
    std::vector<uint8_t> inliers(points_);
    int count = 0;
    for (int p = 0; p < points_; ++p) count += inliers[p] = residuals[p] <= 1 + 100 * Tableau::kSlack;
    if (count < best_count_) return;
    best_count_ = count;
    best_theta_ = std::move(theta);
    best_inliers_ = std::move(inliers);
  }

  void evaluate(Level& at) {
    at.now.resize(at.tableau.stride());
    at.at_best.resize(at.tableau.stride());
    at.tableau.screen(at.now.data(), at.at_best.data());
    at.holding = 0;
    for (int p = 0; p < points_; ++p) at.holding += at.now[p] <= kHolds;
    if (at.holding > best_count_) offer(at.tableau);
  }

  // Takes points in order of residual, each if it fits with those before it.
  void extend_greedily(const std::vector<double>& residuals) {
    if (best_count_ == points_) return;
    std::vector<int> order(points_);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return residuals[a] != residuals[b] ? residuals[a] < residuals[b] : a < b; });
    kept_ = levels_[0].tableau;
    for (const int point : order) {
      const Tableau::Verdict verdict = kept_.foresee(point);
      if (verdict == Tableau::Verdict::holds) kept_.require(point);
      if (verdict != Tableau::Verdict::unknown) continue;
      trial_ = kept_;
      if (trial_.require(point)) std::swap(kept_, trial_);
    }
    offer(kept_);
  }

  void cover(int blocks, bool prove) {
    // Interleaved, because neighbours in the input tend to be neighbours in the image: a poor root.
    for (int p = 0; p < points_; ++p) block_of_[p] = p % blocks;
    blocks_ = blocks;
    in_block_.resize(blocks);
    for (block_ = 0; block_ < blocks; ++block_) {
      level(0).possible.resize(points_);
      std::iota(levels_[0].possible.begin(), levels_[0].possible.end(), 0);
      choose_root(0, block_, prove);
    }
  }

  // A set with a whole sample in an earlier block has been seen already.
  int upper_bound(const std::vector<int>& possible) {
    int count = static_cast<int>(possible.size());
    if (count <= to_beat() || block_ == 0) return count;
    std::fill(in_block_.begin(), in_block_.end(), 0);
    for (const int p : possible) ++in_block_[block_of_[p]];
    for (int b = 0; b < block_; ++b) count -= std::max(0, in_block_[b] - (sample_ - 1));
    return count;
  }

  static void drop(std::vector<int>& possible, int point) {
    possible.erase(std::find(possible.begin(), possible.end(), point));
  }

  void choose_root(int depth, int first, bool prove) {
    Level& at = levels_[depth];
    if (depth == sample_) return prove ? branch(depth) : try_root(at);
    const int end = points_ - (sample_ - depth - 1) * blocks_;
    for (int point = first; point < end; point += blocks_) {
      if (upper_bound(at.possible) <= to_beat() || spent()) return;
      if (descend(depth, point)) {
        levels_[depth + 1].possible = at.possible;
        choose_root(depth + 1, point + blocks_, prove);
      }
      drop(at.possible, point);
    }
  }

  void try_root(Level& at) {
    evaluate(at);
    if (at.holding <= best_root_) return;
    best_root_ = at.holding;
    extend_greedily(at.now);
  }

  void branch(int depth) {
    Level& at = levels_[depth];
    evaluate(at);
    size_t kept = 0;
    for (const int p : at.possible) {
      at.possible[kept] = p;
      kept += at.at_best[p] <= kHolds;
    }
    at.possible.resize(kept);
    while (upper_bound(at.possible) > to_beat()) {
      const int worst = *std::max_element(at.possible.begin(), at.possible.end(),
                                          [&](int a, int b) { return at.now[a] < at.now[b]; });
      if (at.now[worst] <= kHolds || spent()) return;
      if (descend(depth, worst)) {
        levels_[depth + 1].possible = at.possible;
        branch(depth + 1);
      }
      drop(at.possible, worst);
    }
  }

  bool has_room() const {
    const std::vector<double>& now = levels_[0].now;
    return *std::max_element(now.begin(), now.end()) < kInside;
  }

  // A vertex lies on the bounds, where rounding decides. Step inside if there is room.
  void move_off_the_bounds() {
    Tableau tighter = reduced_.tableau(kInside);
    for (int p = 0; p < points_; ++p)
      if (best_inliers_[p] && !tighter.require(p)) return;
    offer(tighter);
  }

  const MaxFsProblem& problem_;
  const ReducedProblem& reduced_;
  const int points_;
  int sample_, blocks_ = 1, block_ = 0;
  std::vector<int> block_of_, in_block_;
  std::deque<Level> levels_;  // a deque, so growing keeps references valid
  Tableau kept_, trial_;      // of the greedy extension
  int best_count_ = -1, best_root_ = 0;
  std::vector<double> best_theta_;
  std::vector<uint8_t> best_inliers_;
  int64_t nodes_ = 0;
  bool cut_short_ = false;
};

}  // namespace

MaxFsSolution solve_maxfs(const MaxFsProblem& problem) {
  const ReducedProblem reduced(problem);
  return Search(problem, reduced).run();
}

}  // namespace imaxfs
