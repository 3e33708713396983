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
  const TexturePair itself{pair.first, pair.first, pair.first_slope, pair.first_slope, pair.epipole};
  float mean = 0, gains[kScales];
  Comparison between_images[kScales], within_first[kScales];
  for (int i = 0; i < count; ++i) mean += (slant.at(cell_centre(cells[2 * i]), cell_centre(cells[2 * i + 1])) - horizon) / count;
  for (int k = 0; k < kScales; ++k) gains[k] = k ? (kOwnReach + 0.6f * k) / larger(mean, 0.5f) : 0;
  for (int i = 0; i < count; ++i) {
    const int column = cells[2 * i], row = cells[2 * i + 1];
    const float x = cell_centre(column), y = cell_centre(row), above = slant.at(x, y) - horizon;
    // The plane's texture is so many times as long in the second image.
    const float stretch = larger(1 + slant.across * pair.epipole.lever_x(x) + slant.down * pair.epipole.lever_y(y), 0.1f);
    Comparisons other(pair, row), same(itself, row);
    for (const float gain : gains) {
      other.add(column, horizon + (1 + gain) * above, (1 + gain) * slant.across, (1 + gain) * slant.down);
      same.add(column, gain / stretch * above, gain / stretch * slant.across, gain / stretch * slant.down);
    }
    other.compare(), same.compare();
    for (int k = 0; k < kScales; ++k) {
      if (other[k].texture == 0 || same[k].texture == 0) continue;
      between_images[k].texture += other[k].texture, between_images[k].difference += other[k].difference;
      within_first[k].texture += same[k].texture, within_first[k].difference += same[k].difference;
    }
  }
  const auto likeness = [&](const Comparison& sums) { return (sums.texture - sums.difference) / (sums.texture + count * noise); };
  Rivalry rivalry{likeness(between_images[0]), 0};
  // As far as the plane's own texture resembles itself further on, by chance or as tiles do, it needs no second surface.
  for (int k = 1; k < kScales; ++k) {
    const float itself_alike = likeness(within_first[k]), explained = larger(itself_alike, rivalry.own * itself_alike);
    if (between_images[k].texture > between_images[0].texture / 2)
      rivalry.rival = larger(rivalry.rival, likeness(between_images[k]) - explained);
  }
  return rivalry;
}

}  // namespace imaxfs
