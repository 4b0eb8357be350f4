#include "trees/boosting/histogram_builder.h"

#include <numeric>

#include "common/instruction_set.h"

namespace presage {
namespace {

// A thread must add several rows to each cell to repay merging its cells afterwards.
constexpr size_t kFewestRowsPerPart = 768;
// Large leaves are cut finer, so that a thread that is held up does not hold up the others.
constexpr size_t kUsualRowsPerPart = 32768;

}  // namespace

HistogramBuilder::HistogramBuilder(BoostingData& data, const RowWeights& weights, const LeafRows& leaf_rows)
    : data_(data), weights_(weights), leaf_rows_(leaf_rows), threads_(data.pool.size()) {
  for (ThreadSums& sums : threads_) sums.cells = Buffer<Sums>(data.cell_rows->cell_count());
  for (const FeatureGroup& group : data.groups) unpackings_.push_back(plan_unpacking(group));
}

HistogramBuilder::Unpacking HistogramBuilder::plan_unpacking(const FeatureGroup& group) const {
  const size_t members = group.features.size();
  Unpacking plan;
  if (members == 1) return plan;
  for (size_t member = 0; member < members; member++) {
    std::vector<uint32_t> cells_of_bin(kNarrowBins);
    for (size_t cell = 0; cell < group.cell_count; cell++) cells_of_bin[group.bins_of_cell[cell * members + member]]++;
    const size_t commonest = std::max_element(cells_of_bin.begin(), cells_of_bin.end()) - cells_of_bin.begin();
    plan.remainder_bins.push_back(data_.first_bins[group.features[member]] + commonest);
  }
  for (uint32_t place = 0; place < group.bins_of_cell.size(); place++) {
    const uint32_t bin = data_.first_bins[group.features[place % members]] + group.bins_of_cell[place];
    if (bin != plan.remainder_bins[place % members])
      plan.steps.push_back({static_cast<uint32_t>(place / members), bin});
  }
  return plan;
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

// Also clears the threads' cells for the next leaf.
inline void HistogramBuilder::merge_threads(size_t group, Sums* __restrict into) {
  const size_t count = in_whole_lines(data_.groups[group].cell_count);
  Sums kept = 0;
  for (ThreadSums& sums : threads_) {
    if (!sums.is_used) continue;
    Sums* __restrict from = &sums.cells[data_.cell_rows->first_cell(group)];
    for (size_t cell = 0; cell < count; cell++) {
      into[cell] = (into[cell] & kept) + from[cell];
      from[cell] = 0;
    }
    kept = UINT64_MAX;
  }
}

void HistogramBuilder::unpack(size_t index, Sums* histogram) {
  const FeatureGroup& group = data_.groups[index];
  const auto bins_of = [&](uint32_t feature) { return histogram + data_.first_bins[feature]; };
  vectorized([&] {
    if (group.features.size() == 1) return merge_threads(index, bins_of(group.features[0]));
    alignas(64) Sums cells[kNarrowBins] = {};
    merge_threads(index, cells);
    for (const uint32_t feature : group.features) std::fill(bins_of(feature), bins_of(feature + 1), 0);
    for (const Unpacking::Step step : unpackings_[index].steps) histogram[step.bin] += cells[step.cell];
    const Sums total = std::accumulate(cells, cells + group.cell_count, Sums{0});
    for (size_t member = 0; member < group.features.size(); member++) {
      const uint32_t feature = group.features[member];
      const Sums others = std::accumulate(bins_of(feature), bins_of(feature + 1), Sums{0});
      histogram[unpackings_[index].remainder_bins[member]] = total - others;
    }
  });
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
