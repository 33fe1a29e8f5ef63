#include "filter/system.h"

namespace dsgejax {

Var error_covariance(const Input& deviations) {
  const Matrix value = Matrix::zeros(deviations.size, deviations.size);
  for (int i = 0; i < deviations.size; i++) value(i, i) = deviations.values[i] * deviations.values[i];
  return with_adjoint(Var::symmetric(value), [deviations](const Matrix& slope) {
    for (int i = 0; i < deviations.size; i++) deviations.slopes[i] += 2 * deviations.values[i] * slope(i, i);
  });
}

System make_system(const Loadings& loadings) {
  const auto& [c, a, d, b, errors] = loadings;
  return {c, a, {outer_gram(d, errors), product_transposed(d, b), outer_gram(b)}};
}

Loadings keep_observables(const Loadings& loadings, Indices places) {
  if (places.size == loadings.c->rows) return loadings;
  const Var selection(Matrix::identity(loadings.c->rows).pick_rows(places));
  return {pick_rows(loadings.c, places), loadings.a, pick_rows(loadings.d, places), loadings.b,
          congruence(selection, loadings.errors)};
}

// yy = Nyy + C P C'     ys = Nys + C P A'     ss = Nss + A P A'
Joint predict(const System& system, const Var& covariance) {
  const Var c = system.c, a = system.a;
  const Joint noise = system.noise;
  const Matrix cp = product(*c, *covariance), ap = product(*a, *covariance);
  // A stands on the left where it can, so that the zeros of its exogenous rows are skipped.
  const Joint joint{Var::symmetric(symmetric_product(cp, c.transposed(), 1, *noise.yy)),
                    Var(product(cp, a.transposed(), 1, *noise.ys)),
                    Var::symmetric(symmetric_product(*a, transposed(ap), 1, *noise.ss))};
  Tape::record([=] {
    const Matrix &yy = joint.yy.slope(), &ys = joint.ys.slope(), &ss = joint.ss.slope();
    c.add_slope(yy, cp, 2);
    c.add_slope(ys, ap);
    a.add_slope(ss, ap, 2);
    a.add_slope(ys.t(), cp);
    covariance.add_slope(c->t(), product(yy, *c, 1, product(ys, *a)));
    covariance.add_symmetric_slope(a->t(), transposed(product(a->t(), ss)));
    noise.yy.add_symmetric_slope(yy);
    noise.ys.add_slope(ys);
    noise.ss.add_symmetric_slope(ss);
  });
  return joint;
}

// The second period starts from a state whose covariance, given s(-1), is the first period's noise.
System two_periods(const System& system) {
  const Joint& first = system.noise;
  const Joint second = predict(system, first.ss);
  return {stack_rows(system.c, product(system.c, system.a)),
          product(system.a, system.a),
          {symmetric_blocks(first.yy, product_transposed(first.ys, system.c), second.yy),
           stack_rows(product_transposed(first.ys, system.a), second.ys), second.ss}};
}

}  // namespace dsgejax
