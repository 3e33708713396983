// Whether the images suit a plane better than any other that is parallel to it.
#pragma once

#include <vector>

#include "../depth/cell_comparison.hpp"

namespace imaxfs {

constexpr int kSite = 4;  // cells a side

// A square of cells on a plane.
struct Site {
  int left, top;
  Slant slant;
};

// Correlations of the two images over a site.
struct Rivalry {
  float own, rival;
};

// Tries the site at every other depth between the parallax `horizon` and `reach` beyond its own.
Rivalry rivalry_of(const TexturePair& pair, const Site& site, float horizon, float reach, float noise);

// Over these (column, row) cells together. The rival is the most that a nearer, parallel plane adds to the likeness.
Rivalry veil_of(const TexturePair& pair, const int32_t* cells, int count, const Slant& slant, float horizon, float noise);

}  // namespace imaxfs
