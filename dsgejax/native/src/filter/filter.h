// The passage through a sample: by doubling where many periods are alike, and step by step elsewhere.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "filter/kalman.h"
#include "filter/sample.h"

namespace dsgejax {

struct Regime {
  Loadings loadings;
  Input constants;  // of the observables
};

// It must outlive the reverse pass, whose adjoints refer to its lists of observables.
class Filter {
 public:
  // The first `presample` periods are filtered but not counted.
  Filter(const Sample& sample, int periods, int presample, const Belief& start);

  // Goes on up to the period `last` under one regime, which must outlive the filter.
  void run(const Regime& regime, int last);
  void shift_mean(const Var& shift);
  void scale_covariance(double factor);

  bool is_singular() const { return is_singular_; }
  // The log likelihood. This also seeds the reverse pass.
  double finish() const;

 private:
  // One regime with one set of observables present.
  struct Pattern {
    const Regime* regime;
    Indices places;
    Loadings loadings;
    std::vector<System> stacks;  // of 1, 2, 4, ... periods

    const System& stack(int level);
  };

  Pattern& pattern_of(const Regime& regime, std::vector<int> places);
  void run_gaps(const Regime& regime, int last);
  void run_alike(Pattern& pattern, int last);
  void step_to(Pattern& pattern, int last, int top_level);
  Belief take_steps(Belief belief, Pattern& pattern, int first, int last, int top_level, const Misfit& misfit);
  const Misfit& current_misfit() const { return now_ < presample_ ? shared_ : counted_; }

  Sample sample_;
  int periods_, presample_;
  int now_ = 0;
  Belief belief_;
  bool is_singular_ = false;
  // The likelihood is that of the whole sample less that of the presample. Where the presample ends among like periods,
  // it is cheaper to filter its last part a second time than to cut the run; `repeated_` is that part.
  Misfit shared_, counted_, repeated_;
  std::map<std::pair<const Regime*, std::vector<int>>, Pattern> patterns_;
};

}  // namespace dsgejax
