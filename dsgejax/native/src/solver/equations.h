// A linearised model: lag y(-1) + now y + lead E y(+1) + impulse e = 0.
#pragma once

#include "dense/sparse.h"

namespace dsgejax {

// The order of the variables: static, lagged only, lagged and led, led only; then the exogenous block.
struct Plan {
  int statics, backward, mixed, forward;
  int total;
  bool exogenous_is_triangular;
  Indices states, leads;  // the variables that are lagged, and those that are led

  int endogenous() const { return statics + backward + mixed + forward; }
  int endogenous_states() const { return backward + mixed; }
  int endogenous_leads() const { return mixed + forward; }
};

// `lag` has a column for each state, and `lead` one for each led variable.
struct Equations {
  Plan plan;
  Sparse lag, now, lead, impulse;
};

// The equations with their rows and variables rescaled, so that no verdict depends on units.
struct Scaled {
  Matrix lag, now, lead;
  Matrix row_scales, units;  // one row each
};

Scaled scale(const Equations& equations);
bool is_finite(const Input& input);

}  // namespace dsgejax
