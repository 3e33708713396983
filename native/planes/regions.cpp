#include "regions.hpp"

#include <cstring>

#include "../dispatch.hpp"
#include "../fitting/geometry/small_algebra.hpp"
#include "../matching/scanlines.hpp"

namespace imaxfs {
namespace {

// What a cell pays for a label.
constexpr uint8_t kNever = 255;
constexpr float kNeutral = 60;        // for lying on no plane
constexpr float kUnseenCost = 8;      // for a plane that would take it out of the second image
constexpr float kShapeCost = 12;      // for each doubling of its own match's squared distance from the plane
constexpr float kLookCost = 12;       // for each doubling of the images' difference, over that at its own match
constexpr float kLikenessCost = 30;   // is taken off where the images are alike
constexpr int kJump = 90;             // for differing from its neighbour
constexpr float kChanceLikeness = 0.14f;
constexpr float kLeastTrusted = 0.3f, kTrusted = 0.7f;  // likeness of a cell's own match
constexpr float kClearlyOff = 2;                        // parallax, beyond three tolerances

constexpr int kRun = 256;           // cells whose gates are tested at once
constexpr float kRimWeight = 0.2f;  // in an alignment, of a cell whose filters reach the next surface

// log2 to about 0.06, with the same bits on every processor.
inline float rough_log(float value) {
  int32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return (bits - 0x3f800000) * (1.0f / (1 << 23));
}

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

WIDE_VECTORS void fill_costs(const TexturePair& pair, const Surfaces& s, const Gates& gates, const Candidate& plane, int row,
                             float horizon, float noise, int stride, uint8_t* costs) {
  const float uneven = plane.tolerance * plane.tolerance;
  const int first = row * pair.columns();
  const auto parallax_at = [&](int column) { return plane.slant.at(cell_centre(column), cell_centre(row)); };
  uint8_t tried[kRun];
  for (int start = plane.left; start < plane.right; start += kRun) {
    const int count = std::min(kRun, plane.right - start);
    const float *own = &gates.parallax[first + start], *reach = &gates.reach[first + start];
    for (int i = 0; i < count; ++i) {
      const float parallax = parallax_at(start + i);
      tried[i] = (std::abs(parallax - own[i]) <= reach[i] + 3 * plane.tolerance) & (parallax >= horizon);
    }
    for (int i = 0; i < count; ++i) {
      if (!tried[i]) continue;
      const int column = start + i, cell = first + column;
      const float trust = gates.trust[cell], parallax = parallax_at(column);
      // Cells without a match of their own are many and say little, so they are judged in pairs.
      if ((row + column) % 2 && i > 0 && tried[i - 1] && trust == 0 && gates.trust[cell - 1] == 0) {
        costs[cell * stride] = costs[(cell - 1) * stride];
        continue;
      }
      const Comparison found = pair.compare(column, row, parallax, plane.slant.across, plane.slant.down);
      if (found.texture == 0) {
        costs[cell * stride] = kNeutral + kUnseenCost;
        continue;
      }
      float cost = kNeutral + kLikenessCost * (kChanceLikeness - found.likeness(noise));
      if (trust > 0) {
        const float off = parallax - own[i];
        const float shape = rough_log(1 + off * off / (uneven + 4 * s.sigma[cell] * s.sigma[cell]));
        const float slack = noise + found.stiffness * uneven, rival = std::min(found.texture / 2, s.difference[cell]);
        cost += trust * (kShapeCost * std::min(shape, 4.0f) + kLookCost * rough_log((found.difference + slack) / (rival + slack)));
      }
      costs[cell * stride] = std::clamp(cost, 0.0f, 254.0f);
    }
  }
}

WIDE_VECTORS void choose(const uint8_t* costs, int levels, const Image<const uint8_t>& brightness, int jump, int32_t* labels) {
  thread_local std::vector<int16_t> sums;
  const int cells = brightness.width * brightness.height;
  sums.resize(static_cast<size_t>(cells) * levels);
  sum_scanlines(costs, levels, brightness, jump, jump, sums.data());
  for (int cell = 0; cell < cells; ++cell) {
    const int best = place_of_least(&sums[cell * levels], levels);
    labels[cell] = costs[cell * levels + best] == kNever ? 0 : best;
  }
}

// Whether the cells `reach` away on all four sides have the same label, or lie outside the image.
inline bool is_inner(const int32_t* labels, int columns, int rows, int column, int row, int reach) {
  const int32_t* at = labels + row * columns + column;
  const int left = std::min(reach, column), right = std::min(reach, columns - 1 - column);
  const int up = std::min(reach, row) * columns, down = std::min(reach, rows - 1 - row) * columns;
  return *at && at[-left] == *at && at[right] == *at && at[-up] == *at && at[down] == *at;
}

struct Step {
  Square<3> normal{};
  Vector<3> pull{};
  double weight = 0, firmness = 0;
};

WIDE_VECTORS void gather(const TexturePair& pair, const int32_t* labels, const std::vector<Candidate>& candidates,
                         float noise, const Evidence& evidence, std::vector<Step>& steps) {
  for (int row = 0, cell = 0; row < pair.rows(); ++row)
    for (int column = 0; column < pair.columns(); ++column, ++cell) {
      evidence.offset[cell] = evidence.weight[cell] = evidence.likeness[cell] = 0;
      if (!is_inner(labels, pair.columns(), pair.rows(), column, row, 1)) continue;
      const Candidate& plane = candidates[labels[cell] - 1];
      const float x = cell_centre(column), y = cell_centre(row);
      const Comparison found = pair.compare(column, row, plane.slant.at(x, y), plane.slant.across, plane.slant.down);
      if (!(found.stiffness > 0)) continue;
      // A cell that fits badly counts less, and none counts for more than its surface is even.
      const float misfit = (found.difference + noise) / kIndependentPixels + 2 * found.stiffness * plane.tolerance * plane.tolerance;
      float trust = 1 / (misfit + 0.2f * found.pull * found.pull / found.stiffness);
      if (!is_inner(labels, pair.columns(), pair.rows(), column, row, 2)) trust *= kRimWeight;
      const double weight = trust * found.stiffness, offset = found.pull / found.stiffness;
      evidence.offset[cell] = offset;
      evidence.weight[cell] = trust * std::max(found.shared, 0.02f * found.stiffness);
      evidence.likeness[cell] = found.likeness(noise);
      Step& step = steps[labels[cell] - 1];
      const Vector<3> at{x, y, 1};
      for (int i = 0; i < 3; ++i) {
        step.pull[i] += weight * offset * at[i];
        for (int j = 0; j < 3; ++j) step.normal[i][j] += weight * at[i] * at[j];
      }
      step.weight += weight, step.firmness += trust * found.shared;
    }
}

}  // namespace

void label_cells(const TexturePair& pair, const Surfaces& surfaces, const Image<const uint8_t>& brightness,
                 const std::vector<Candidate>& candidates, float horizon, float noise, int32_t* labels) {
  const int cells = pair.columns() * pair.rows(), count = candidates.size();
  const int levels = (count + kLevelBlock) / kLevelBlock * kLevelBlock;
  thread_local std::vector<uint8_t> costs;
  costs.assign(static_cast<size_t>(cells) * levels, kNever);
  for (int cell = 0; cell < cells; ++cell) costs[cell * levels] = kNeutral;
  const Gates gates(surfaces, cells);
  // Row by row, so that the textures stay in the cache.
  for (int row = 0; row < pair.rows(); ++row)
    for (int k = 0; k < count; ++k)
      if (candidates[k].top <= row && row < candidates[k].bottom)
        fill_costs(pair, surfaces, gates, candidates[k], row, horizon, noise, levels, &costs[k + 1]);
  choose(costs.data(), levels, brightness, kJump, labels);
}

void align_planes(const TexturePair& pair, const int32_t* labels, std::vector<Candidate>& candidates, float noise,
                  int rounds, const Evidence& evidence) {
  for (int round = 0; round < rounds; ++round) {
    std::vector<Step> steps(candidates.size());
    gather(pair, labels, candidates, noise, evidence, steps);
    for (size_t k = 0; k < steps.size(); ++k) {
      Step& step = steps[k];
      if (!(step.weight > 0)) continue;
      step.normal[0][0] += kCell * step.weight, step.normal[1][1] += kCell * step.weight;  // one row fixes no slope
      const Vector<3> change = Cholesky<3>(step.normal).solve(step.pull);
      const double gain = step.weight / std::max(step.firmness, 0.5 * step.weight);
      Slant& slant = candidates[k].slant;
      slant.across += gain * change[0], slant.down += gain * change[1], slant.offset += gain * change[2];
    }
  }
}

}  // namespace imaxfs
