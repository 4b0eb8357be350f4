#pragma once

#include <memory>

#include "loss.h"

namespace presage::linear {

// The loss's second derivatives, by the coefficients.
class Hessian {
 public:
  virtual ~Hessian() = default;

  // Call after the loss is evaluated at a new point.
  virtual void update() = 0;
  virtual double diagonal(size_t index) const = 0;
  virtual void multiply(const Vector& vector, Vector& product) = 0;
  // Solves (H + diagonal(ridge)) x = target. Where the ridge is infinite, x is 0.
  virtual Vector solve(const Vector& ridge, const Vector& target) = 0;
};

// Holds the matrix and factors it: exact however collinear the columns are.
std::unique_ptr<Hessian> make_stored_hessian(const Design& design, size_t outputs, const Loss& loss, ThreadPool& pool);

// Never forms the matrix, and solves by conjugate gradients: memory grows only with the number of coefficients.
std::unique_ptr<Hessian> make_implicit_hessian(const Design& design, size_t outputs, const Loss& loss,
                                               ThreadPool& pool);

}  // namespace presage::linear
