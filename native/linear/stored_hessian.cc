#include "cholesky.h"
#include "gram.h"
#include "hessian.h"

namespace presage::linear {
namespace {

ArrowMatrix arrow_for(const Design& design, size_t outputs) {
  const size_t tail = design.widest_feature_places;
  return ArrowMatrix(outputs, tail * outputs, (design.place_count() - tail) * outputs);
}

class StoredHessian : public Hessian {
 public:
  StoredHessian(const Design& design, size_t outputs, const Loss& loss, ThreadPool& pool)
      : design_(design),
        outputs_(outputs),
        loss_(loss),
        pool_(pool),
        row_weights_(design.rows),
        matrix_(arrow_for(design, outputs)),
        cholesky_(pool) {}

  void update() override {
    if (outputs_ == 1) return compute_for_outputs(0, 0, matrix_);
    ArrowMatrix gram = arrow_for(design_, 1);
    for (size_t first = 0; first < outputs_; first++) {
      for (size_t second = first; second < outputs_; second++) {
        compute_for_outputs(first, second, gram);
        interleave(first, second, gram);
      }
    }
  }

  double diagonal(size_t index) const override { return matrix_.at(index, index); }

  void multiply(const Vector& vector, Vector& product) override { matrix_.multiply(vector, product); }

  Vector solve(const Vector& ridge, const Vector& target) override {
    cholesky_.factor(matrix_, ridge);
    return cholesky_.solve(target);
  }

 private:
  void compute_for_outputs(size_t first, size_t second, ArrowMatrix& gram) {
    for (size_t row = 0; row < design_.rows; row++) row_weights_[row] = loss_.curvature(row, first, second);
    compute_gram(design_, row_weights_, pool_, gram);
  }

  void interleave(size_t first, size_t second, const ArrowMatrix& gram) {
    for (size_t place = 0; place < gram.size(); place++) {
      matrix_.at(place * outputs_ + first, place * outputs_ + second) = gram.at(place, place);
      gram.for_each_right_of_diagonal(place, [&](size_t other, double cell) {
        matrix_.at(place * outputs_ + first, other * outputs_ + second) = cell;
        matrix_.at(place * outputs_ + second, other * outputs_ + first) = cell;
      });
    }
  }

  const Design& design_;
  size_t outputs_;
  const Loss& loss_;
  ThreadPool& pool_;
  Vector row_weights_;
  ArrowMatrix matrix_;
  Cholesky cholesky_;
};

}  // namespace

std::unique_ptr<Hessian> make_stored_hessian(const Design& design, size_t outputs, const Loss& loss, ThreadPool& pool) {
  return std::make_unique<StoredHessian>(design, outputs, loss, pool);
}

}  // namespace presage::linear
