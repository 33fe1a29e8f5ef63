// An interpreter for a model's scalar formulas. XLA would take longer to compile them than this takes to run them
// a hundred thousand times.
//
// Slots hold the inputs, then the constants, then the result of each instruction: (operation, three operands' slots).
#pragma once

#include <string>

#include "calls/layout.h"

namespace dsgejax {

class Formulas {
 public:
  // Evaluates every instruction.
  Formulas(Indices description, const Input& inputs, const Input& constants);

  void write_outputs(double* outputs, int count) const;
  // From the slopes of the outputs to those of the inputs.
  void pull_back(const Input& output_slopes, double* input_slopes) const;

 private:
  int inputs_, first_result_;
  Indices code_, outputs_;
  Matrix slots_;
};

// The names of JAX's primitives that the interpreter knows, in the order of their codes and separated by spaces.
const std::string& operation_names();

}  // namespace dsgejax
