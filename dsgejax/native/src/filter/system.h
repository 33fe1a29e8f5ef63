// The state-space form, and what it says of the next period.
#pragma once

#include "tape/operations.h"

namespace dsgejax {

// The covariance of the observables y and the states s, in blocks.
struct Joint {
  Var yy, ys, ss;
};

// y = C s(-1) + D e + errors, and s = A s(-1) + B e, as a model gives them.
struct Loadings {
  Var c, a, d, b;
  Var errors;  // their covariance
};

// The same without the shocks: `noise` is the covariance of (y, s) given s(-1).
struct System {
  Var c, a;
  Joint noise;

  int observed() const { return c->rows; }
  int states() const { return a->rows; }
};

// The diagonal covariance of errors with these standard deviations.
Var error_covariance(const Input& deviations);
System make_system(const Loadings& loadings);
// Only the observables at `places`, which must outlive the tape.
Loadings keep_observables(const Loadings& loadings, Indices places);

// The covariance of (y, s) where s(-1) has the covariance P.
Joint predict(const System& system, const Var& covariance);
// Two periods as one, whose observables are those of the first and then those of the second.
System two_periods(const System& system);

}  // namespace dsgejax
