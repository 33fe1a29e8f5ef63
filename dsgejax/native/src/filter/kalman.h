// The exact Kalman step. Vectors are rows throughout.
#pragma once

#include "filter/misfit.h"
#include "filter/system.h"

namespace dsgejax {

// The state given the data so far. The mean has a row for each entry of z (see misfit.h).
struct Belief {
  Var mean, covariance;
};

// W with W S W' = I, for the covariance S of the forecast errors.
//
// No result changes if W is rotated, so its derivative may be taken as dW = -(W dS W') W / 2. Every use of W then
// leaves its adjoint on `whitened_`, which stands for W S W'.
class Whitener {
 public:
  explicit Whitener(const Var& covariance);

  // Whether some observation is known in advance.
  bool is_singular() const { return is_singular_; }
  // W x, and x W'
  Var apply(const Var& x) const;
  Var apply_to_rows(const Var& x) const;
  // Counts the density of `times` whitened forecast errors.
  void count(const Var& errors, int times, const Misfit& misfit) const;

 private:
  Var matrix_, whitened_;
  double log_determinant_;
  bool is_singular_;
};

// What a period's covariance recursion yields; none of it depends on the data.
struct Forecast {
  Whitener whitener;
  Var gain;  // from whitened forecast errors to the state
  Var covariance;
};

Forecast forecast(const System& system, const Var& covariance);
// `data` has the shape of the mean's image: the observations less their constants, and then rows of zeros.
Belief update(const Belief& belief, const System& system, const Forecast& step, const Var& data, const Misfit& misfit);

// Whether a long enough past predicts some observation exactly, which doubling would not notice.
bool is_singular_in_the_long_run(const Loadings& loadings);

}  // namespace dsgejax
