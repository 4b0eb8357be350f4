#include "trees/boosting/distinct_rows.h"

#include "common/instruction_set.h"
#include "trees/random.h"

namespace presage {
namespace {

constexpr size_t kFewestRows = 4096;
constexpr size_t kTrialRows = 16384;
constexpr double kMostDistinctShare = 0.88;

std::vector<uint64_t> hash_rows(const std::vector<BinnedFeature>& features, const double* labels, size_t rows,
                                ThreadPool& pool) {
  std::vector<uint64_t> hashes(rows);
  std::memcpy(hashes.data(), labels, rows * sizeof(double));
  pool.for_blocks(rows, 2048, [&](size_t begin, size_t end, int) {
    vectorized([&, begin, end] {
      uint64_t* __restrict into = hashes.data();
      for (size_t row = begin; row < end; row++) into[row] = scramble(into[row]);
      for (const BinnedFeature& feature : features) {
        feature.with_bins([=](const auto* __restrict bins) {
          for (size_t row = begin; row < end; row++) into[row] = scramble(into[row] + bins[row]);
        });
      }
    });
  });
  return hashes;
}

DistinctRows group_by_hash(const std::vector<uint64_t>& hashes) {
  constexpr uint32_t kFree = UINT32_MAX;
  size_t slots = 2;
  while (slots < 2 * hashes.size()) slots *= 2;
  std::vector<uint32_t> first_row_at(slots, kFree);
  DistinctRows found{{}, std::vector<uint32_t>(hashes.size())};
  for (uint32_t row = 0; row < hashes.size(); row++) {
    size_t slot = hashes[row] & (slots - 1);
    while (first_row_at[slot] != kFree && hashes[first_row_at[slot]] != hashes[row]) slot = (slot + 1) & (slots - 1);
    if (first_row_at[slot] == kFree) {
      first_row_at[slot] = row;
      found.distinct_of_row[row] = found.first_rows.size();
      found.first_rows.push_back(row);
    }
    found.distinct_of_row[row] = found.distinct_of_row[first_row_at[slot]];
  }
  return found;
}

// Guards against rows that share a hash and nothing else.
bool groups_agree(const DistinctRows& found, const std::vector<BinnedFeature>& features, const double* labels) {
  std::vector<std::pair<uint32_t, uint32_t>> repeats;
  for (uint32_t row = 0; row < found.distinct_of_row.size(); row++) {
    const uint32_t first = found.first_rows[found.distinct_of_row[row]];
    if (first != row) repeats.emplace_back(row, first);
  }
  const auto agree = [&](const auto* values) {
    return std::all_of(repeats.begin(), repeats.end(),
                       [=](auto rows) { return values[rows.first] == values[rows.second]; });
  };
  return agree(labels) && std::all_of(features.begin(), features.end(),
                                      [&](const BinnedFeature& each) { return each.with_bins(agree); });
}

}  // namespace

DistinctRows find_distinct_rows(const std::vector<BinnedFeature>& features, const double* labels, size_t rows,
                                ThreadPool& pool) {
  if (rows < kFewestRows) return {};
  DistinctRows found;
  for (const size_t tried : {std::min(rows, kTrialRows), rows}) {
    if (tried == found.distinct_of_row.size()) break;
    found = group_by_hash(hash_rows(features, labels, tried, pool));
    if (found.first_rows.size() > kMostDistinctShare * tried) return {};
  }
  return groups_agree(found, features, labels) ? found : DistinctRows{};
}

void keep_rows(BinnedFeature& feature, const std::vector<uint32_t>& rows) {
  feature.with_bins([kept = rows.data(), count = rows.size()](auto* bins) {
    for (size_t index = 0; index < count; index++) bins[index] = bins[kept[index]];
  });
}

}  // namespace presage
