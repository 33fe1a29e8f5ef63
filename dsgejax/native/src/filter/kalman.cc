#include "filter/kalman.h"

namespace dsgejax {
namespace {

constexpr double kLog2Pi = 1.8378770664093454836;
// An observation counts as known in advance when its forecast variance falls to this share of its own.
constexpr double kSingular = 1e-13;

bool reveals_an_identity(const Matrix& covariance, const Matrix& whitener) {
  for (int i = 0; i < covariance.rows; i++) {
    if (!(whitener(i, i) * whitener(i, i) * covariance(i, i) * kSingular < 1)) return true;
  }
  return false;
}

bool lacks_rank(const Matrix& impact, const Matrix& errors) {
  const Matrix covariance = symmetric_product(impact, transposed(impact), 1, errors);
  return reveals_an_identity(covariance, inverse_root(covariance).matrix);
}

}  // namespace

Whitener::Whitener(const Var& covariance) {
  const Inverse root = inverse_root(*covariance);
  const Matrix w = root.matrix;
  matrix_ = Var(w);
  log_determinant_ = root.log_determinant;
  is_singular_ = reveals_an_identity(*covariance, w);
  whitened_ = with_adjoint(Var::symmetric(Matrix::identity(w.rows)), [=](const Matrix& slope) {
    covariance.add_symmetric_slope(w.t(), transposed(product(w.t(), slope)));
  });
}

Var Whitener::apply(const Var& x) const {
  const Var result(product(*matrix_, *x));
  return with_adjoint(result, [=, w = *matrix_, whitened = whitened_](const Matrix& slope) {
    x.add_slope(w.t(), slope);
    whitened.add_symmetric_slope(slope, result.transposed(), -0.5);
  });
}

Var Whitener::apply_to_rows(const Var& x) const {
  const Var result(product(*x, matrix_.transposed()));
  return with_adjoint(result, [=, w = *matrix_, whitened = whitened_](const Matrix& slope) {
    x.add_slope(slope, w);
    whitened.add_symmetric_slope(slope.t(), *result, -0.5);
  });
}

// d log det S = trace(W dS W')
void Whitener::count(const Var& errors, int times, const Misfit& misfit) const {
  misfit.add_products(*errors, *errors, 1);
  misfit.add(times * (log_determinant_ + errors->columns * kLog2Pi));
  Tape::record([=, whitened = whitened_] {
    errors.add_slope(misfit.weigh(*errors, 2));
    whitened.add_symmetric_slope(*whitened, times * misfit.corner_slope());
  });
}

Forecast forecast(const System& system, const Var& covariance) {
  const Joint joint = predict(system, covariance);
  const Whitener whitener(joint.yy);
  const Var gain = whitener.apply(joint.ys);
  return {whitener, gain, gram(gain, -1, joint.ss)};
}

Belief update(const Belief& belief, const System& system, const Forecast& step, const Var& data, const Misfit& misfit) {
  const Var errors = step.whitener.apply_to_rows(product_transposed(belief.mean, system.c, -1, data));
  step.whitener.count(errors, 1, misfit);
  return {product(errors, step.gain, 1, product_transposed(belief.mean, system.a)), step.covariance};
}

// That is so when the transfer function from shocks to observables lacks full rank at an arbitrary point.
bool is_singular_in_the_long_run(const Loadings& loadings) {
  if (!lacks_rank(*loadings.d, *loadings.errors)) return false;
  const Matrix shifted = -1 * *loadings.a;
  shifted.add_to_diagonal(-1.37);
  const Matrix transfer = product(product(*loadings.c, inverse(shifted).matrix), *loadings.b, 1, *loadings.d);
  return lacks_rank(transfer, *loadings.errors);
}

}  // namespace dsgejax
