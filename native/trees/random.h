#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace presage {

// SplitMix64's finaliser.
inline uint64_t scramble(uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

// The same numbers on every machine, which the standard library's distributions do not promise.
class Random {
 public:
  Random(uint64_t seed, uint64_t stream) : state_(scramble(scramble(seed + kStep) + stream)) {}

  uint64_t next() { return scramble(state_ += kStep); }
  size_t below(size_t limit) { return (next() >> 32) * limit >> 32; }

  // One step of a shuffle: brings one of the items from `place` onwards to that place.
  uint32_t draw(std::vector<uint32_t>& items, size_t place) {
    std::swap(items[place], items[place + below(items.size() - place)]);
    return items[place];
  }

 private:
  static constexpr uint64_t kStep = 0x9e3779b97f4a7c15;
  uint64_t state_;
};

}  // namespace presage
