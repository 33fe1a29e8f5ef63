// The log likelihood of a sample, from the coefficients of each regime. `filtering` describes the call.
#pragma once

#include "calls/layout.h"

namespace dsgejax {

struct Likelihood {
  double value;
  int status;
};

// If `data` has room for slopes, the layout's numbers must too. Both get the gradient added, unless the call fails.
Likelihood log_likelihood(Layout layout, const Input& data);

}  // namespace dsgejax
