#include "trees/boosting/histogram_builder.h"

#include <numeric>

#include "common/instruction_set.h"

namespace presage {
namespace {

// A thread must add several rows to each cell to repay merging its cells afterwards.
constexpr size_t kFewestRowsPerPart = 768;
// Large leaves are cut finer, so that a thread that is held up does not hold up the others.
constexpr size_t kUsualRowsPerPart = 32768;

// Adds `from` to `into`, and clears it for the next leaf.
void drain(Sums* __restrict from, size_t count, Sums* __restrict into) {
  vectorized([=] {
    for (size_t cell = 0; cell < count; cell++) into[cell] += std::exchange(from[cell], 0);
  });
}

}  // namespace

HistogramBuilder::HistogramBuilder(BoostingData& data, const RowWeights& weights, const LeafRows& leaf_rows)
    : data_(data), weights_(weights), leaf_rows_(leaf_rows), threads_(data.pool.size()) {
  for (ThreadSums& sums : threads_) sums.cells = Buffer<Sums>(data.cell_rows->cell_count());
}

Mass HistogramBuilder::accumulate(size_t leaf, const Sums* gradients) {
  const size_t size = leaf_rows_.size(leaf), threads = threads_.size();
  const size_t parts_each = threads == 1 ? 1 : std::clamp<size_t>(size / kUsualRowsPerPart / threads, 1, 8);
  const size_t parts = std::clamp<size_t>(size / kFewestRowsPerPart, 1, threads * parts_each);
  for (ThreadSums& sums : threads_) sums.mass = 0, sums.is_used = false;
  data_.pool.for_each(parts, [&](size_t part, int thread) {
    ThreadSums& sums = threads_[thread];
    sums.is_used = true;
    const auto add_rows = [&](const uint32_t* rows, size_t count) {
      data_.cell_rows->accumulate(rows, count, gradients, sums.cells.data());
      sums.mass += mass_of(rows, count);
    };
    leaf_rows_.read(leaf, part, parts, std::cref(add_rows));
  });
  Sums mass = 0;
  for (const ThreadSums& sums : threads_) mass += sums.mass;
  return unpack_mass(leaf, mass);
}

Sums HistogramBuilder::accumulated_total() const {
  const size_t cells = data_.groups.empty() ? 0 : data_.groups[0].cell_count;
  Sums total = 0;
  for (const ThreadSums& sums : threads_) total = std::accumulate(sums.cells.data(), sums.cells.data() + cells, total);
  return total;
}

void HistogramBuilder::unpack(size_t index, Sums* histogram) {
  const FeatureGroup& group = data_.groups[index];
  const size_t members = group.features.size();
  for (const uint32_t feature : group.features) {
    std::fill(histogram + data_.first_bins[feature], histogram + data_.first_bins[feature + 1], 0);
  }
  Sums joint[kNarrowBins];
  Sums* const merged = members == 1 ? histogram + data_.first_bins[group.features[0]] : joint;
  if (members > 1) std::fill_n(joint, group.cell_count, 0);
  for (ThreadSums& sums : threads_) {
    if (sums.is_used) drain(&sums.cells[data_.cell_rows->first_cell(index)], group.cell_count, merged);
  }
  if (members == 1) return;
  for (size_t member = 0; member < members; member++) {
    Sums* const bins = histogram + data_.first_bins[group.features[member]];
    const uint8_t* const bin_of_cell = &group.bins_of_cell[member];
    for (size_t cell = 0, cells = group.cell_count; cell < cells; cell++)
      bins[bin_of_cell[cell * members]] += joint[cell];
  }
}

Sums HistogramBuilder::mass_of(const uint32_t* rows, size_t count) const {
  if (!weights_.masses) return 0;
  Sums mass = 0;
  for (size_t index = 0; index < count; index++) mass += weights_.masses[rows[index]];
  return mass;
}

Mass HistogramBuilder::unpack_mass(size_t leaf, Sums mass) const {
  if (!weights_.masses) return {leaf_rows_.size(leaf), static_cast<double>(leaf_rows_.size(leaf))};
  return {static_cast<size_t>(hessian_of(mass)), gradient_of(mass) / weights_.mass_scale};
}

Mass HistogramBuilder::weigh(size_t leaf) const {
  Sums mass = 0;
  if (weights_.masses)
    leaf_rows_.read(leaf, 0, 1, [&](const uint32_t* rows, size_t count) { mass += mass_of(rows, count); });
  return unpack_mass(leaf, mass);
}

std::vector<uint32_t> HistogramBuilder::count_rows_by_bin(size_t leaf, const BinnedFeature& feature) const {
  std::vector<uint32_t> counts(feature.bin_count);
  leaf_rows_.read(leaf, 0, 1, [&](const uint32_t* rows, size_t count) {
    feature.with_bins([&](const auto* bins) {
      for (size_t index = 0; index < count; index++) {
        counts[bins[rows[index]]] += weights_.masses ? hessian_of(weights_.masses[rows[index]]) : 1;
      }
    });
  });
  return counts;
}

}  // namespace presage
