// One window of the left image, and its sub-pixel alignment with the right image.
#pragma once

#include <cstdint>

namespace imaxfs {

constexpr int kWindowWidth = 16;
constexpr int kWindowHeight = 16;

// An 8-bit image whose rows have had their local mean and contrast removed; 128 is flat.
struct Texture {
  const std::uint8_t* pixels;
  const std::uint8_t* usable;  // not 0 where a window's centre may lie
  int width, height;
  const std::uint8_t* row(int y) const { return pixels + static_cast<long>(y) * width; }
};

// The disparity at (u, v) from a window's centre is disparity + across * u + down * v.
struct Slant {
  float disparity = 0, across = 0, down = 0;
  float at(float u, float v) const { return disparity + across * u + down * v; }
};

struct Alignment {
  Slant slant;
  float correlation = 0;  // 0 where the alignment failed
};

class Window {
 public:
  Window(const Texture& left, int x, int y);  // of the top-left pixel
  bool blank() const { return blank_; }  // flat, masked or outside the image
  // Gauss-Newton steps from `guess`, with the contrast of the right image as a free factor.
  Alignment align(const Texture& right, Slant guess) const;

  // The centre of the texture, from that of the window. There a wrong slant does not move the disparity.
  float focus_u = 0, focus_v = 0;

 private:
  static constexpr int kPixels = kWindowWidth * kWindowHeight;
  bool sample(const Texture& right, const Slant& slant, float* samples) const;

  int x_, y_;
  bool blank_ = true;
  float values_[kPixels], gradients_[kPixels];
  float energy_ = 0;
  float weight_ = 0, uu_ = 0, uv_ = 0, vv_ = 0;  // moments of the squared gradient about the focus
  float own_[3] = {};                            // what the step's sums are for a perfect match
};

}  // namespace imaxfs
