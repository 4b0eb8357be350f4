#include "trees/boosting/cell_rows.h"

#include <array>
#include <functional>

namespace presage {
namespace {

// One cache line more than 256 cells, so that the groups' first cells do not compete for one cache set.
constexpr size_t kNarrowSpacing = kNarrowBins + 8;
// Long strips overflow the first-level cache, but give the processor enough work to hide the fetch of the next rows.
constexpr size_t kMostStripGroups = 32;
constexpr size_t kMostWideStripCells = kMostStripGroups * kNarrowSpacing;
constexpr size_t kCacheBytes = size_t{2} << 20;

template <typename Cell>
struct StripTask {
  const uint32_t* rows;
  size_t count;
  const Sums* gradients;
  const Cell* cells;
  size_t stride;
  Sums* histogram;
};

// A narrow cell is a place in its group's histogram, and a wide one a place in the strip's.
template <typename Cell, bool kPrefetch, size_t kGroups>
void accumulate_strip(StripTask<Cell> task) {
  constexpr size_t kSpacing = sizeof(Cell) == 1 ? kNarrowSpacing : 0;
  for (size_t index = 0; index < task.count; index++) {
    if (kPrefetch) {
      const size_t ahead = task.rows[index + CellRows::kLookAhead];
      __builtin_prefetch(task.gradients + ahead);
      __builtin_prefetch(task.cells + ahead * task.stride);
      if (kGroups > 8)
        __builtin_prefetch(task.cells + ahead * task.stride + std::min(task.stride, 64 / sizeof(Cell)) - 1);
    }
    const size_t row = task.rows[index];
    const Sums gradient = task.gradients[row];
    const Cell* cells = task.cells + row * task.stride;
#pragma GCC unroll 32
    for (size_t group = 0; group < kGroups; group++) (task.histogram + group * kSpacing)[cells[group]] += gradient;
  }
}

template <typename Cell, bool kPrefetch, size_t... kIndices>
constexpr auto kernels_for(std::index_sequence<kIndices...>) {
  return std::array{&accumulate_strip<Cell, kPrefetch, kIndices + 1>...};
}

template <typename Cell>
void run_strip(StripTask<Cell> task, size_t groups, bool prefetch) {
  static constexpr auto kPrefetching = kernels_for<Cell, true>(std::make_index_sequence<kMostStripGroups>());
  static constexpr auto kPlain = kernels_for<Cell, false>(std::make_index_sequence<kMostStripGroups>());
  (prefetch ? kPrefetching : kPlain)[groups - 1](task);
}

// A little padding that keeps each row within one cache line repays its memory.
size_t padded_stride(size_t groups) {
  size_t power = 1;
  while (power < groups) power *= 2;
  return power <= 64 && power * 3 <= groups * 4 ? power : groups;
}

}  // namespace

CellRows::CellRows(const std::vector<BinnedFeature>& features, const std::vector<FeatureGroup>& groups, size_t rows,
                   ThreadPool& pool)
    : group_count_(groups.size()),
      stride_(padded_stride(group_count_)),
      is_wide_(std::any_of(features.begin(), features.end(), std::mem_fn(&BinnedFeature::is_wide))),
      outgrows_cache_(rows * (stride_ * (1 + is_wide_) + sizeof(Sums)) > kCacheBytes) {
  lay_out_strips(groups);
  if (is_wide_) {
    wide_cells_ = Buffer<uint16_t>(rows * stride_);
  } else {
    narrow_cells_ = Buffer<uint8_t>(rows * stride_);
  }
  pool.for_blocks(rows, 1024, [&](size_t begin, size_t end, int) {
    is_wide_ ? fill(features, groups, begin, end, wide_cells_.data())
             : fill(features, groups, begin, end, narrow_cells_.data());
  });
}

void CellRows::lay_out_strips(const std::vector<FeatureGroup>& groups) {
  const size_t fewest_strips = std::max<size_t>(1, (group_count_ + kMostStripGroups - 1) / kMostStripGroups);
  const size_t even_share = (group_count_ + fewest_strips - 1) / fewest_strips;
  for (size_t group = 0; group < group_count_; group++) {
    first_cells_.push_back(cell_count_);
    cell_count_ += is_wide_ ? in_whole_lines(groups[group].cell_count) : kNarrowSpacing;
    if (strips_.empty() || strips_.back().groups == even_share ||
        cell_count_ - first_cells_[strips_.back().first_group] > kMostWideStripCells) {
      strips_.push_back({group, 0});
    }
    strips_.back().groups++;
  }
}

template <typename Cell>
void CellRows::fill(const std::vector<BinnedFeature>& features, const std::vector<FeatureGroup>& groups, size_t begin,
                    size_t end, Cell* cells) const {
  for (const Strip strip : strips_) {
    for (size_t group = strip.first_group; group < strip.first_group + strip.groups; group++) {
      const size_t offset = is_wide_ ? first_cells_[group] - first_cells_[strip.first_group] : 0;
      const auto copy = [=, stride = stride_](const auto* from) {
        for (size_t row = begin; row < end; row++) cells[row * stride + group] = from[row] + offset;
      };
      const FeatureGroup& source = groups[group];
      source.cell_of_row ? copy(source.cell_of_row.data()) : features[source.features[0]].with_bins(copy);
    }
  }
}

void CellRows::accumulate(const uint32_t* rows, size_t count, const Sums* gradients, Sums* cells) const {
  // The processor foresees the rows of a dense leaf by itself.
  const bool is_scattered = outgrows_cache_ && rows[count - 1] - rows[0] > count + count / 2;
  for (const Strip strip : strips_) {
    Sums* histogram = cells + first_cells_[strip.first_group];
    const bool prefetch = is_scattered && (strip.first_group == 0 || stride_ * (1 + is_wide_) > 64);
    if (is_wide_) {
      const uint16_t* first = &wide_cells_[strip.first_group];
      run_strip<uint16_t>({rows, count, gradients, first, stride_, histogram}, strip.groups, prefetch);
    } else {
      const uint8_t* first = &narrow_cells_[strip.first_group];
      run_strip<uint8_t>({rows, count, gradients, first, stride_, histogram}, strip.groups, prefetch);
    }
  }
}

}  // namespace presage
