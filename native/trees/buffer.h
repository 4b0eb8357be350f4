#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>

namespace presage {

// An array that starts as zeros, aligned for vectors. A large one asks for huge pages, since it is read at random.
template <typename Element>
class Buffer {
 public:
  Buffer() = default;

  explicit Buffer(size_t size) : size_(size) {
    constexpr size_t kHugePage = size_t{2} << 20;
    const size_t bytes = size * sizeof(Element) + (size == 0);
    void* memory = nullptr;
    if (posix_memalign(&memory, bytes >= kHugePage ? kHugePage : 64, bytes) != 0) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (bytes >= kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    elements_.reset(static_cast<Element*>(std::memset(memory, 0, bytes)));
  }

  explicit operator bool() const { return elements_ != nullptr; }
  size_t bytes() const { return size_ * sizeof(Element); }
  Element* data() const { return elements_.get(); }
  Element& operator[](size_t index) const { return elements_.get()[index]; }

 private:
  struct Free {
    void operator()(Element* elements) const { std::free(elements); }
  };

  std::unique_ptr<Element, Free> elements_;
  size_t size_ = 0;
};

// Arrays over rows are padded to whole chunks, so vector loops have no remainder.
constexpr size_t kChunkRows = 512;

constexpr size_t padded(size_t rows) { return (rows + kChunkRows - 1) / kChunkRows * kChunkRows; }

}  // namespace presage
