// Klein's method: counting the stable roots, and reading expectations off their subspace.
#pragma once

#include "solver/equations.h"

namespace dsgejax {

struct Division {
  // The stable roots of the endogenous block in excess of its states; NaN if its pencil is singular.
  double excess;
  // The led variables as functions of the endogenous states; NaN where the rank condition fails.
  Matrix expectation;
};

Division divide_roots(const Plan& plan, const Scaled& system);

// `exogenous_inverse` is the inverse of the exogenous block of `now`.
int count_explosive_exogenous_roots(const Plan& plan, const Scaled& system, const Matrix& exogenous_inverse);

}  // namespace dsgejax
