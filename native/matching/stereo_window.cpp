#include "stereo_window.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr int W = kWindowWidth, H = kWindowHeight;
constexpr float kMidU = (W - 1) / 2.0f, kMidV = (H - 1) / 2.0f;
constexpr int kMaxSteps = 6;
constexpr float kSettled = 0.03f;      // pixels
constexpr float kSlantDamping = 1.5f;  // square pixels, added to the texture's own spread
constexpr float kMaxAcross = 0.5f, kMaxDown = 1.2f;
constexpr float kFlatVariance = 16;
constexpr float kHopeless = 0.2f;  // a correlation from which no step leads to a match

// Sums are kept by column, so that they vectorise and still add up in one order on every machine.
float total(const float* columns) {
  float halves[4];
  for (int u = 0; u < 4; ++u) halves[u] = (columns[u] + columns[u + 4]) + (columns[u + 8] + columns[u + 12]);
  return (halves[0] + halves[1]) + (halves[2] + halves[3]);
}

float moment(const float* columns, float centre) {
  float weighted[W];
  for (int u = 0; u < W; ++u) weighted[u] = columns[u] * (u - centre);
  return total(weighted);
}

}  // namespace

Window::Window(const Texture& left, int x, int y) : x_(x), y_(y) {
  if (x < 1 || x + W >= left.width || !left.usable[static_cast<long>(y + H / 2) * left.width + x + W / 2]) return;
  float energy[W] = {}, g2[W] = {}, g2v[W] = {}, g2vv[W] = {}, own[W] = {}, own_v[W] = {};
  for (int v = 0; v < H; ++v) {
    const std::uint8_t* row = left.row(y + v) + x;
    std::uint8_t own_row[W + 2];  // a copy, which the compiler knows not to overlap the members
    std::copy_n(row - 1, W + 2, own_row);
#pragma GCC unroll 1
    for (int u = 0; u < W; ++u) {
      values_[v * W + u] = own_row[u + 1] - 128;
      gradients_[v * W + u] = 0.5f * (own_row[u + 2] - own_row[u]);
    }
  }
  for (int v = 0; v < H; ++v) {
    const float dv = v - kMidV;
#pragma GCC unroll 1
    for (int u = 0; u < W; ++u) {
      const float value = values_[v * W + u], g = gradients_[v * W + u];
      energy[u] += value * value;
      g2[u] += g * g;
      g2v[u] += g * g * dv;
      g2vv[u] += g * g * dv * dv;
      own[u] += g * value;
      own_v[u] += g * value * dv;
    }
  }
  energy_ = total(energy);
  weight_ = total(g2);
  blank_ = energy_ < kFlatVariance * kPixels || weight_ < kPixels;
  if (blank_) return;
  focus_u = moment(g2, kMidU) / weight_;
  focus_v = total(g2v) / weight_;
  const float centre = kMidU + focus_u;
  for (int u = 0; u < W; ++u) uu_ += g2[u] * (u - centre) * (u - centre);
  uu_ += kSlantDamping * weight_;
  uv_ = moment(g2v, centre);
  vv_ = total(g2vv) + (kSlantDamping - focus_v * focus_v) * weight_;
  own_[0] = total(own);
  own_[1] = moment(own, centre);
  own_[2] = total(own_v) - focus_v * own_[0];
}

bool Window::sample(const Texture& right, const Slant& slant, float* samples) const {
  const float centre = x_ + kMidU - slant.disparity;
  const float reach = kMidU * (1 - slant.across) + kMidV * std::abs(slant.down);
  if (!(centre - reach >= 0 && centre + reach < right.width - 2)) return false;
  if (!right.usable[static_cast<long>(y_ + H / 2) * right.width + static_cast<int>(centre + 0.5f)]) return false;
  constexpr float kOne = 65536;  // positions are fixed point
  const int stride = static_cast<int>((1 - slant.across) * kOne);
  std::uint8_t pairs[2 * kPixels];
  int firsts[H];
  for (int v = 0; v < H; ++v) {
    const float start = std::max(0.0f, x_ - slant.at(-kMidU, v - kMidV));
    const std::uint8_t* row = right.row(y_ + v) + static_cast<int>(start);
    firsts[v] = static_cast<int>((start - static_cast<int>(start)) * kOne);
    for (int u = 0; u < W; ++u) std::memcpy(pairs + 2 * (v * W + u), row + ((firsts[v] + u * stride) >> 16), 2);
  }
  for (int v = 0; v < H; ++v) {
#pragma GCC unroll 1
    for (int u = 0; u < W; ++u) {
      const float share = ((firsts[v] + u * stride) & 0xffff) * (1 / kOne);
      const int before = pairs[2 * (v * W + u)], after = pairs[2 * (v * W + u) + 1];
      samples[v * W + u] = (before - 128) + share * (after - before);
    }
  }
  return true;
}

WIDE_VECTORS Alignment Window::align(const Texture& right, Slant slant) const {
  if (blank_) return {};
  float samples[kPixels], correlation = 0;
  for (int step = 0; step < kMaxSteps; ++step) {
    if (!sample(right, slant, samples)) return {};
    float energy[W] = {}, shared[W] = {}, pull[W] = {}, pull_v[W] = {};
    for (int v = 0; v < H; ++v) {
      const float dv = v - kMidV - focus_v;
#pragma GCC unroll 1
      for (int u = 0; u < W; ++u) {
        const float seen = samples[v * W + u], along = seen * gradients_[v * W + u];
        energy[u] += seen * seen;
        shared[u] += seen * values_[v * W + u];
        pull[u] += along;
        pull_v[u] += along * dv;
      }
    }
    const float common = total(shared);
    correlation = common / std::sqrt(energy_ * total(energy) + 1);
    if (correlation < kHopeless) return {};
    // Central differences understate the gradient of fine texture, so a full step would overshoot.
    const float gain = energy_ / common, caution = 0.85f;
    const float shift = caution * (gain * total(pull) - own_[0]) / weight_;
    const float by_u = gain * moment(pull, kMidU + focus_u) - own_[1], by_v = gain * total(pull_v) - own_[2];
    const float inverse = caution / (uu_ * vv_ - uv_ * uv_);
    const float across = (vv_ * by_u - uv_ * by_v) * inverse, down = (uu_ * by_v - uv_ * by_u) * inverse;
    const float motion = std::abs(shift) + 2 * (std::abs(across) + std::abs(down));
    const float scale = (1 - slant.across) / std::max(1.0f, motion);
    slant.disparity += scale * (shift - across * focus_u - down * focus_v);
    slant.across += scale * across;
    slant.down += scale * down;
    if (!(std::abs(slant.across) < kMaxAcross && std::abs(slant.down) < kMaxDown)) return {};
    if (motion < kSettled / correlation) break;
  }
  return {slant, correlation};
}

}  // namespace imaxfs
