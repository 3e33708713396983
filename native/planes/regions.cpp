#include "regions.hpp"

#include "../dispatch.hpp"
#include "../depth/scanlines.hpp"
#include "plane_sums.hpp"

namespace imaxfs {
namespace {

// What a cell pays for a label.
constexpr uint8_t kNever = 255;
constexpr float kNeutral = 60;        // for lying on no plane
constexpr float kUnseenCost = 8;      // for a plane that would take it out of the second image
constexpr float kShapeCost = 12;      // for each doubling of its own match's squared distance from the plane
constexpr float kLookCost = 12;       // for each doubling of the images' difference, over that at its own match
constexpr float kLikenessCost = 30;   // is taken off where the images are alike
constexpr int kJump = 60;             // for differing from its neighbour
constexpr float kChanceLikeness = 0.14f;
constexpr float kLeastTrusted = 0.3f, kTrusted = 0.7f;  // likeness of a cell's own match
constexpr float kClearlyOff = 2;                        // parallax, beyond three tolerances

constexpr float kSensedSigmas = 3;                       // at which a cell is as well off on no plane
constexpr float kSensedLever = 3;                        // pixels; short, since slopes are off along every crease
constexpr float kSensedRimWeight = 0.003f;               // a crease biases it, but a narrow strip has little else

constexpr int kRun = Comparisons::kMost;
constexpr float kRimWeight = 0.6f;  // in an alignment, of a cell whose filters reach the next surface
// A cell's weight is halved at 1.4 tolerances, so that another surface within the region cannot tilt its plane.
constexpr float kEven = 6, kStray = 3;

// For each cell: the parallax of its own match, and how far a plane may lie from that and still be tried.
struct Gates {
  std::vector<float> parallax, trust, reach;

  Gates(const Surfaces& s, int cells) : parallax(cells), trust(cells), reach(cells) {
    for (int cell = 0; cell < cells; ++cell) {
      const bool matched = !std::isnan(s.parallax[cell]);
      parallax[cell] = matched ? s.parallax[cell] : 0;
      trust[cell] = matched ? std::clamp((s.likeness[cell] - kLeastTrusted) / (kTrusted - kLeastTrusted), 0.0f, 1.0f) : 0;
      reach[cell] = trust[cell] > 0 ? kClearlyOff / (trust[cell] * trust[cell]) : INFINITY;
    }
  }
};

// What each compared cell pays for lying on the plane.
inline void price(const Comparisons& batch, const Surfaces& s, const Gates& gates, const Candidate& plane, int row, int first,
                  float noise, int32_t* prices) {
  const int count = batch.size();
  float trusts[kRun], own[kRun], sigmas[kRun], differences[kRun];
  for (int i = 0; i < count; ++i) {
    const int cell = first + batch.column(i);
    trusts[i] = gates.trust[cell], own[i] = gates.parallax[cell], sigmas[i] = s.sigma[cell], differences[i] = s.difference[cell];
  }
  const Slant slant = plane.slant;
  const float uneven = plane.tolerance * plane.tolerance;
  for (int i = 0; i < count; ++i) {
    const Comparison found = batch[i];
    const float off = slant.at(cell_centre(batch.column(i)), cell_centre(row)) - own[i];
    const float shape = rough_log(1 + off * off / (uneven + 4 * sigmas[i] * sigmas[i]));
    const float slack = noise + found.stiffness * uneven, rival = smaller(found.texture / 2, differences[i]);
    const float doubt = trusts[i] * (kShapeCost * smaller(shape, 4) + kLookCost * rough_log((found.difference + slack) / (rival + slack)));
    const float cost = kNeutral + kLikenessCost * (kChanceLikeness - found.likeness(noise)) + (trusts[i] > 0 ? doubt : 0);
    prices[i] = found.texture == 0 ? kNeutral + kUnseenCost : between(cost, 0, 254);
  }
}

WIDE_VECTORS void fill_costs(const TexturePair& pair, const Surfaces& s, const Gates& gates, const Candidate& plane, int row,
                             float horizon, float noise, int stride, uint8_t* costs) {
  const int first = row * pair.columns();
  const Slant slant = plane.slant;
  const float leeway = 3 * plane.tolerance;
  for (int start = plane.left; start < plane.right; start += kRun) {
    const int count = std::min(kRun, plane.right - start);
    const float *own = &gates.parallax[first + start], *reach = &gates.reach[first + start];
    float parallax[kRun];
    int32_t tried[kRun], unmatched[kRun + 1] = {}, prices[kRun];
    for (int i = 0; i < count; ++i) {
      parallax[i] = slant.at(cell_centre(start + i), cell_centre(row));
      tried[i] = (std::abs(parallax[i] - own[i]) <= reach[i] + leeway) & (parallax[i] >= horizon);
      unmatched[i + 1] = tried[i] & (reach[i] == INFINITY);
    }
    // Cells without a match of their own are many and say little, so they are judged in pairs.
    for (int i = 0; i < count; ++i) tried[i] += (row + start + i) & unmatched[i] & unmatched[i + 1];
    Comparisons batch(pair, row);
    for (int i = 0; i < count; ++i) batch.add(start + i, parallax[i], slant.across, slant.down, tried[i] == 1);
    batch.compare();
    price(batch, s, gates, plane, row, first, noise, prices);
    for (int i = 0; i < batch.size(); ++i) {
      const int column = batch.column(i), paired = column + 1 < start + count && tried[column + 1 - start] == 2;
      costs[(first + column) * stride] = costs[(first + column + paired) * stride] = prices[i];
    }
  }
}

template <class AnyPath>
inline void choose_along(const uint8_t* costs, int levels, const Image<const uint8_t>& brightness, int jump, int32_t* labels) {
  thread_local std::vector<int16_t> sums;
  const int cells = brightness.width * brightness.height;
  sums.resize(static_cast<size_t>(cells) * levels);
  sum_scanlines<AnyPath>(costs, levels, brightness, 0, jump, sums.data());
  for (int cell = 0; cell < cells; ++cell) {
    const int best = place_of_least(&sums[cell * levels], levels);
    labels[cell] = costs[cell * levels + best] == kNever ? 0 : best;
  }
}

WIDE_VECTORS void choose(const uint8_t* costs, int levels, const Image<const uint8_t>& brightness, int jump, int32_t* labels) {
  if (levels == kLevelBlock) return choose_along<ShortPath>(costs, kLevelBlock, brightness, jump, labels);
  choose_along<Path<false>>(costs, levels, brightness, jump, labels);
}

// Whether the cells `reach` away on all four sides have the same label, or lie outside the image.
inline bool is_inner(const int32_t* labels, int columns, int rows, int column, int row, int reach) {
  const int32_t* at = labels + row * columns + column;
  const int left = std::min(reach, column), right = std::min(reach, columns - 1 - column);
  const int up = std::min(reach, row) * columns, down = std::min(reach, rows - 1 - row) * columns;
  return *at && at[-left] == *at && at[right] == *at && at[-up] == *at && at[down] == *at;
}

struct Step {
  PlaneSums sums;  // of the offsets
  double firmness = 0;
};

// `firmness` has, for each cell, the part of its weight that noise does not fake.
inline void weigh(const Comparisons& batch, const float* tolerances, const float* shares, float noise, const Evidence& evidence,
                  float* weights, float* firmness) {
  const int count = batch.size();
#pragma GCC ivdep
  for (int i = 0; i < count; ++i) {
    const Comparison found = batch[i];
    const float offset = found.pull / (found.stiffness + 1e-20f);
    // A cell that fits badly counts less, and none counts for more than its surface is even.
    const float misfit = (found.difference + noise) / kIndependentPixels + kEven * found.stiffness * tolerances[i] * tolerances[i];
    const float trust = shares[i] / (misfit + kStray * found.pull * offset);
    weights[i] = trust * found.stiffness, firmness[i] = trust * found.shared;
    evidence.offset[i] = offset, evidence.likeness[i] = found.likeness(noise);
    evidence.weight[i] = trust * larger(found.shared, 0.02f * found.stiffness);
  }
}

// Takes every `skip`th cell.
WIDE_VECTORS void gather(const TexturePair& pair, const int32_t* labels, const std::vector<Candidate>& candidates, int row,
                         int skip, float noise, const Evidence& evidence, std::vector<Step>& steps) {
  const int columns = pair.columns(), first = row * columns;
  for (int column = row % skip; column < columns;) {
    Comparisons batch(pair, row);
    float tolerances[kRun], shares[kRun], offsets[kRun], trusted[kRun], likeness[kRun], weights[kRun], firmness[kRun];
    for (; column < columns && batch.size() < kRun; column += skip) {
      if (!is_inner(labels, columns, pair.rows(), column, row, 1)) continue;
      const Candidate& plane = candidates[labels[first + column] - 1];
      tolerances[batch.size()] = plane.tolerance;
      shares[batch.size()] = is_inner(labels, columns, pair.rows(), column, row, 2) ? 1 : kRimWeight;
      batch.add(column, plane.slant.at(cell_centre(column), cell_centre(row)), plane.slant.across, plane.slant.down);
    }
    batch.compare();
    weigh(batch, tolerances, shares, noise, {offsets, trusted, likeness}, weights, firmness);
    for (int i = 0; i < batch.size(); ++i) {
      const int cell = first + batch.column(i);
      evidence.offset[cell] = offsets[i], evidence.weight[cell] = trusted[i], evidence.likeness[cell] = likeness[i];
      Step& step = steps[labels[cell] - 1];
      step.sums.add(cell_centre(batch.column(i)), cell_centre(row), offsets[i], weights[i]);
      step.firmness += firmness[i];
    }
  }
}

WIDE_VECTORS void fill_costs(const Grid& grid, const Candidate& plane, int row, int stride, uint8_t* costs) {
  const int first = row * grid.parallax.width;
  const Slant slant = plane.slant;
  const float uneven = plane.tolerance * plane.tolerance;
  for (int start = plane.left; start < plane.right; start += kRun) {
    const int count = std::min(kRun, plane.right - start);
    int32_t prices[kRun];
    for (int i = 0; i < count; ++i) {
      const int cell = first + start + i;
      const float sigma = grid.sigma[cell], misfit = grid.squared_misfit(cell, start + i, row, slant, kSensedLever) / (sigma * sigma + uneven);
      const float cost = kNeutral + kShapeCost * rough_log((1 + misfit) / (1 + kSensedSigmas * kSensedSigmas));
      prices[i] = misfit > 4 * kSensedSigmas * kSensedSigmas ? kNever : misfit == misfit ? cost : kNeutral + kUnseenCost;
    }
    for (int i = 0, cell = first + start; i < count; ++i, ++cell)
      costs[cell * stride] = grid.smooth[cell] ? prices[i] : std::max<int>(prices[i], kNeutral + kUnseenCost);
  }
}

// `fill` takes a candidate, a row, the stride between cells, and the place of the first cell's cost.
template <class Fill>
void label_by(const std::vector<Candidate>& candidates, const Image<const uint8_t>& brightness, int jump, Fill fill,
              int32_t* labels) {
  const int cells = brightness.width * brightness.height, count = candidates.size();
  const int levels = (count + kLevelBlock) / kLevelBlock * kLevelBlock;
  thread_local std::vector<uint8_t> costs;
  costs.assign(static_cast<size_t>(cells) * levels, kNever);
  for (int cell = 0; cell < cells; ++cell) costs[cell * levels] = kNeutral;
  // Row by row, so that what they read stays in the cache.
  for (int row = 0; row < brightness.height; ++row)
    for (int k = 0; k < count; ++k)
      if (candidates[k].top <= row && row < candidates[k].bottom) fill(candidates[k], row, levels, &costs[k + 1]);
  choose(costs.data(), levels, brightness, jump, labels);
}

// `gather` takes how many cells to step by, and adds to each candidate's step.
template <class Gather>
void align_by(std::vector<Candidate>& candidates, int rounds, int cells, const Evidence& evidence, Gather gather) {
  for (float* layer : {evidence.offset, evidence.weight, evidence.likeness}) std::fill_n(layer, cells, 0);
  for (int left = rounds - 1; left >= 0; --left) {
    std::vector<Step> steps(candidates.size());
    gather(left ? 2 : 1, steps);
    for (size_t k = 0; k < steps.size(); ++k) {
      const auto& [sums, firmness] = steps[k];
      if (!(sums.w > 0)) continue;
      const Slant change = sums.fit(kCell);
      // A float, since GCC 12 drops the rounding of `change` if that is widened again.
      const float gain = sums.w / std::max(firmness, 0.5 * sums.w);
      Slant& slant = candidates[k].slant;
      slant.across += gain * change.across, slant.down += gain * change.down, slant.offset += gain * change.offset;
    }
  }
}

}  // namespace

void label_cells(const TexturePair& pair, const Surfaces& surfaces, const Image<const uint8_t>& brightness,
                 const std::vector<Candidate>& candidates, float horizon, float noise, int32_t* labels) {
  const Gates gates(surfaces, pair.columns() * pair.rows());
  const auto fill = [&](const Candidate& plane, int row, int stride, uint8_t* costs) {
    fill_costs(pair, surfaces, gates, plane, row, horizon, noise, stride, costs);
  };
  label_by(candidates, brightness, kJump, fill, labels);
}

void label_cells(const Grid& grid, const std::vector<Candidate>& candidates, int32_t* labels) {
  const std::vector<uint8_t> even(grid.parallax.width * grid.parallax.height);
  const auto fill = [&](const Candidate& plane, int row, int stride, uint8_t* costs) { fill_costs(grid, plane, row, stride, costs); };
  label_by(candidates, {even.data(), grid.parallax.width, grid.parallax.height}, kJump / 2, fill, labels);
}

void align_planes(const TexturePair& pair, const int32_t* labels, std::vector<Candidate>& candidates, float noise,
                  int rounds, const Evidence& evidence) {
  align_by(candidates, rounds, pair.rows() * pair.columns(), evidence, [&](int skip, std::vector<Step>& steps) {
    for (int row = 0; row < pair.rows(); ++row) gather(pair, labels, candidates, row, skip, noise, evidence, steps);
  });
}

void align_planes(const Grid& grid, const int32_t* labels, std::vector<Candidate>& candidates, int rounds,
                  const Evidence& evidence) {
  const int columns = grid.parallax.width, rows = grid.parallax.height;
  align_by(candidates, rounds, rows * columns, evidence, [&](int skip, std::vector<Step>& steps) {
    for (int row = 0; row < rows; ++row)
      for (int column = row % skip; column < columns; column += skip) {
        const int cell = row * columns + column;
        if (!grid.smooth[cell] || !labels[cell]) continue;
        const Candidate& plane = candidates[labels[cell] - 1];
        const float share = is_inner(labels, columns, rows, column, row, 1) ? 1 : kSensedRimWeight;
        const float offset = grid.parallax.pixels[cell] - plane.slant.at(cell_centre(column), cell_centre(row));
        const float weight = share / (grid.sigma[cell] * grid.sigma[cell] + plane.tolerance * plane.tolerance + 0.2f * offset * offset);
        evidence.offset[cell] = offset, evidence.weight[cell] = weight, evidence.likeness[cell] = 1;
        Step& step = steps[labels[cell] - 1];
        step.sums.add(cell_centre(column), cell_centre(row), offset, weight);
        step.firmness += weight;
      }
  });
}

}  // namespace imaxfs
