// Parts tiles of an image into their fine texture and their coarse shapes.
#include <cmath>

#include "../bindings.hpp"
#include "../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr int kTile = 48, kFine = 5, kCoarse = 9;  // pixels a side: of a tile, and of the two box filters
constexpr int kSmooth = kTile - kFine + 1, kInner = kSmooth - kCoarse + 1, kArea = kInner * kInner;

// Over each box that lies wholly inside.
template <int Side, int Box, class T>
void box_sums(const T* in, int32_t* out) {
  constexpr int kOut = Side - Box + 1;
  int32_t down[kOut * Side] = {};
  for (int k = 0; k < Box; ++k)
    for (int i = 0; i < kOut * Side; ++i) down[i] += in[i + k * Side];
  for (int y = 0; y < kOut; ++y)
    for (int x = 0; x < kOut; ++x) {
      int32_t sum = 0;
      for (int k = 0; k < Box; ++k) sum += down[y * Side + x + k];
      out[y * kOut + x] = sum;
    }
}

// Column by column, so that vectors of any width give the same bits.
template <class Term>
float sum_of(Term term) {
  float columns[kInner] = {}, sum = 0;
  for (int y = 0; y < kInner; ++y)
    for (int x = 0; x < kInner; ++x) columns[x] += term(y * kInner + x);
  for (const float column : columns) sum += column;
  return sum;
}

// To a mean of zero and, unless it is blank, nearly unit length. Returns the length that it had.
float normalise(float* band) {
  const float mean = sum_of([&](int i) { return band[i]; }) / kArea;
  for (int i = 0; i < kArea; ++i) band[i] -= mean;
  const float length = std::sqrt(sum_of([&](int i) { return band[i] * band[i]; }));
  for (int i = 0; i < kArea; ++i) band[i] *= 1 / (length + 1);
  return length;
}

WIDE_VECTORS void split(const uint8_t* tile, float* fine, float* coarse, float& contrast, float& skewness) {
  int32_t smooth[kSmooth * kSmooth], smoother[kArea];
  box_sums<kTile, kFine>(tile, smooth);
  box_sums<kSmooth, kCoarse>(smooth, smoother);
  constexpr int in_tile = (kTile - kInner) / 2, in_smooth = (kSmooth - kInner) / 2;
  constexpr float per_pixel = 1.0f / (kFine * kFine);
  for (int y = 0; y < kInner; ++y)
    for (int x = 0; x < kInner; ++x) {
      const int own = kFine * kFine * tile[(y + in_tile) * kTile + x + in_tile];
      fine[y * kInner + x] = (own - smooth[(y + in_smooth) * kSmooth + x + in_smooth]) * per_pixel;
    }
  for (int i = 0; i < kArea; ++i) coarse[i] = (smoother[i] - smoother[0]) * (per_pixel / (kCoarse * kCoarse));
  contrast = normalise(fine);
  normalise(coarse);
  skewness = sum_of([&](int i) { return fine[i] * fine[i] * fine[i]; }) * kInner;
}

py::tuple texture_bands(const Array<uint8_t>& tiles) {
  require(tiles.ndim() == 3 && tiles.shape(1) == kTile && tiles.shape(2) == kTile, "tiles have the wrong shape");
  const int count = tiles.shape(0);
  Array<float> bands({2, count, kArea}), contrasts(count), skewnesses(count);
  for (int k = 0; k < count; ++k)
    split(tiles.data(k), bands.mutable_data(0, k), bands.mutable_data(1, k), contrasts.mutable_at(k), skewnesses.mutable_at(k));
  return py::make_tuple(bands, contrasts, skewnesses);
}

}  // namespace

void bind_bands(py::module_& module) {
  module.attr("BAND_TILE") = kTile;
  module.def("texture_bands", &texture_bands, "(fine or coarse, tile, pixel), and each fine band's contrast and skewness.");
}

}  // namespace imaxfs
