// The stable solution y = G states(-1) + H e of a linearised model, with the verdicts of solution's JAX code.
#pragma once

#include "solver/equations.h"
#include "solver/status.h"

namespace dsgejax {

// The matrices exist only where the status is kDeterminate.
struct Solution {
  Status status;
  Matrix on_states = {};
  Matrix on_shocks = {};
  Matrix response = {};  // -inv(now + lead G): how the variables answer a disturbance in each equation
};

Solution solve(const Equations& equations);

}  // namespace dsgejax
