#include "rivals.hpp"

#include <array>

#include "../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr float kStep = 2;       // parallax between the depths that are tried
constexpr float kOwnReach = 3;   // parallax within which a match is the site's own
constexpr int kContenders = 3;   // the best of the others, which are tried again between the steps
constexpr float kFaint = 0.85f;        // likeness; chance gives no rival to a better match
constexpr float kBesideSlack = 0.15f;  // likeness that a rival loses on the next site, as perspective changes the period
constexpr int kBatch = Comparisons::kMost / kSite;

struct Trial {
  float shift;  // of the parallax, at the site's centre
  Comparison sums;

  float step() const { return between(sums.pull / (sums.stiffness + 1e-9f), -kStep / 2, kStep / 2); }

  // After that step.
  float likeness(float noise) const {
    const float left = sums.difference - step() * (2 * sums.pull - step() * sums.stiffness);
    return (sums.texture - left) / (sums.texture + kSite * kSite * noise);
  }
};

// Takes every `skip`th row. A trial that leaves the second image is left without texture.
WIDE_VECTORS void compare(const TexturePair& pair, const Site& site, float horizon, int skip, Trial* trials, int count) {
  const Slant& slant = site.slant;
  const float middle = slant.at(cell_centre(site.left) + kCell * (kSite - 1) / 2, cell_centre(site.top) + kCell * (kSite - 1) / 2);
  for (int first = 0; first < count; first += kBatch) {
    const int size = std::min(kBatch, count - first);
    Trial* batch = trials + first;
    bool seen[kBatch];
    for (int k = 0; k < size; ++k) batch[k].sums = {}, seen[k] = true;
    for (int row = site.top; row < site.top + kSite; row += skip) {
      Comparisons cells(pair, row);
      for (int k = 0; k < size; ++k) {
        const float scale = 1 + batch[k].shift / larger(middle - horizon, kOwnReach);
        for (int column = site.left; column < site.left + kSite; ++column) {
          const float off = slant.at(cell_centre(column), cell_centre(row)) - middle;
          cells.add(column, middle + batch[k].shift + scale * off, scale * slant.across, scale * slant.down);
        }
      }
      cells.compare();
      for (int i = 0; i < cells.size(); ++i) {
        const Comparison cell = cells[i];
        Comparison& sums = batch[i / kSite].sums;
        sums.texture += cell.texture, sums.difference += cell.difference, sums.pull += cell.pull, sums.stiffness += cell.stiffness;
        seen[i / kSite] &= cell.texture > 0;
      }
    }
    for (int k = 0; k < size; ++k)
      if (!seen[k]) batch[k].sums = {};
  }
}

}  // namespace

Rivalry rivalry_of(const TexturePair& pair, const Site& site, float horizon, float reach, float noise) {
  const float own = site.slant.at(cell_centre(site.left + kSite / 2), cell_centre(site.top + kSite / 2));
  std::vector<Trial> trials;
  for (float shift = kOwnReach + kStep / 2; shift < reach; shift += kStep) {
    trials.push_back({shift, {}});
    if (own - shift > horizon - kStep) trials.push_back({-shift, {}});
  }
  compare(pair, site, horizon, 2, trials.data(), trials.size());
  Trial best[kContenders + 1] = {};
  for (int k = 1; k <= kContenders; ++k) {
    const auto worse = [&](const Trial& a, const Trial& b) { return a.likeness(noise) < b.likeness(noise); };
    Trial& top = *std::max_element(trials.begin(), trials.end(), worse);
    best[k].shift = top.shift + top.step(), top.sums = {};
  }
  compare(pair, site, horizon, 1, best, kContenders + 1);
  Rivalry rivalry{best[0].likeness(noise), 0};
  // Of so many depths, one suits a faint texture by chance. One that repeats has the same rival further on.
  std::array<Trial, kContenders + 1> beside{};
  for (const int left : {site.left - kSite, site.left + kSite}) {
    if (rivalry.own > kFaint || left < 0 || left + kSite > pair.columns()) continue;
    std::array<Trial, kContenders + 1> again{};
    for (int k = 1; k <= kContenders; ++k) again[k].shift = best[k].shift + best[k].step();
    compare(pair, {left, site.top, site.slant}, horizon, 1, again.data(), again.size());
    if (again[0].likeness(noise) > beside[0].likeness(noise)) beside = again;
  }
  for (int k = 1; k <= kContenders; ++k) {
    if (std::abs(best[k].shift + best[k].step()) <= kOwnReach) continue;  // the flank of the site's own
    const float lag = beside[k].sums.texture > 0 ? beside[0].likeness(noise) - beside[k].likeness(noise) : -1;
    rivalry.rival = larger(rivalry.rival, smaller(best[k].likeness(noise), rivalry.own + kBesideSlack - lag));
  }
  return rivalry;
}

WIDE_VECTORS Rivalry veil_of(const TexturePair& pair, const int32_t* cells, int count, const Slant& slant, float horizon, float noise) {
  constexpr int kScales = Comparisons::kMost;
  float mean = 0, scales[kScales], shared[kScales] = {}, texture[kScales] = {};
  for (int i = 0; i < count; ++i) mean += (slant.at(cell_centre(cells[2 * i]), cell_centre(cells[2 * i + 1])) - horizon) / count;
  for (int k = 0; k < kScales; ++k) scales[k] = k ? 1 + (kOwnReach + 0.6f * k) / larger(mean, 0.5f) : 1;
  for (int i = 0; i < count; ++i) {
    const int column = cells[2 * i], row = cells[2 * i + 1];
    const float above = slant.at(cell_centre(column), cell_centre(row)) - horizon;
    Comparisons batch(pair, row);
    for (const float scale : scales) batch.add(column, horizon + scale * above, scale * slant.across, scale * slant.down);
    batch.compare();
    for (int k = 0; k < kScales; ++k) shared[k] += batch[k].texture - batch[k].difference, texture[k] += batch[k].texture;
  }
  float likeness[kScales];
  for (int k = 0; k < kScales; ++k) likeness[k] = shared[k] / (texture[k] + count * noise);
  Rivalry rivalry{likeness[0], 0};
  // Only a peak is a surface: shadows that run along the rows are alike at any depth.
  constexpr int kFlank = 8;
  for (int k = 1; k < kScales; ++k) {
    const float before = *std::min_element(likeness + std::max(k - kFlank, 1), likeness + k + 1);
    const float after = *std::min_element(likeness + k, likeness + std::min(k + kFlank + 1, kScales));
    const float flanks = larger(larger(before, after), 0);
    if (texture[k] > texture[0] / 2) rivalry.rival = larger(rivalry.rival, likeness[k] - flanks);
  }
  return rivalry;
}

}  // namespace imaxfs
