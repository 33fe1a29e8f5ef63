// Minus twice the log density, summed up as the filter goes.
//
// Under a diffuse start the state's mean is linear in z = (1, unknown initial values), with a row for each entry of
// z, and the misfit is the quadratic form z' M z. Otherwise z = 1, and M is one number.
#pragma once

#include "dense/algebra.h"

namespace dsgejax {

class Misfit {
 public:
  explicit Misfit(int size) : sums_(Shared<Sums>::make({Matrix::zeros(size, size), {}})) {}

  // The same misfit, for matrices whose rows are separate stretches of data and not the entries of z.
  Misfit by_stretch() const;

  // M += amount, in the corner that does not depend on the unknown values
  void add(double amount) const { sums_->total(0, 0) += amount; }
  // M += scale * x y'
  void add_products(const Matrix& x, const Matrix& y, double scale) const;
  const Matrix& total() const { return sums_->total; }

  // M*, which must be set before the reverse pass.
  void set_slope(Matrix slope) const { sums_->slope = std::move(slope); }
  double corner_slope() const { return sums_->slope(0, 0); }
  // base + scale * M* x
  Matrix weigh(const Matrix& x, double scale, const Matrix& base = {}) const;

 private:
  struct Sums {
    Matrix total, slope;
  };
  bool is_scalar() const { return by_stretch_ || sums_->total.rows == 1; }

  Shared<Sums> sums_;
  bool by_stretch_ = false;
};

struct Density {
  double value;
  Matrix slope;  // with respect to M
};

// The log density, with the unknown values integrated out as in Durbin and Koopman (2012, section 7.2).
Density log_density(const Matrix& misfit);

}  // namespace dsgejax
