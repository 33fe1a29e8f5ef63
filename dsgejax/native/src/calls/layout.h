// Reading a call's description. Python writes whole numbers and lists in one array, and real numbers in another;
// both are read in the order in which they were written. Every size and position is checked before it is used.
#pragma once

#include <stdexcept>

#include "solver/equations.h"

namespace dsgejax {

inline void require(bool condition) {
  if (!condition)
    throw std::invalid_argument("The kernel was called with arguments that do not fit. Reinstall dsgejax.");
}

class Layout {
 public:
  Layout(Indices description, Input numbers) : description_(description), numbers_(numbers) {}

  // A whole number from 0 to `most`.
  int count(int most = 1 << 30);
  bool flag() { return count(1); }
  // A list of positions from `least` up to, but not including, `end`.
  Indices places(int end, int least = 0);
  Input input(long size);
  Sparse sparse(int height, int width);
  Equations equations();
  void finish() const { require(description_.size == 0 && numbers_.size == 0); }

 private:
  Indices description_;
  Input numbers_;
};

}  // namespace dsgejax
