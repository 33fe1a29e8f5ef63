// The codes of `dsgejax.Status`.
#pragma once

namespace dsgejax {

enum Status {
  kDeterminate = 0,
  kIndeterminate = 1,
  kNoStableSolution = 2,
  kRankFailure = 3,
  kSingularSystem = 5,
  kNotFinite = 6,
  kStochasticSingularity = 9,
  kUnitRoot = 10,
};

}  // namespace dsgejax
