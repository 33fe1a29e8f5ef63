// Reverse-mode differentiation. Each operation leaves its adjoint, written by hand, on the thread's tape.
//
// The "slope" of a matrix is the derivative of the call's result with respect to its entries. In comments, the
// slope of X is written X*.
#pragma once

#include <utility>

#include "dense/algebra.h"

namespace dsgejax {

// Records while it lives. Without one, no adjoint is kept, and matrices are freed as soon as they have been used.
class Tape {
 public:
  Tape() { current_ = this; }
  Tape(const Tape&) = delete;
  ~Tape() {
    while (last_) drop_last();
    current_ = nullptr;
  }

  template <class Adjoint>
  static void record(Adjoint adjoint) {
    if (!current_) return;
    Block* block = take_block(sizeof(StepOf<Adjoint>));
    current_->last_ = new (block + 1) StepOf<Adjoint>(current_->last_, block, std::move(adjoint));
  }

  // Runs the adjoints, the last one first.
  void reverse() {
    while (last_) {
      last_->run();
      drop_last();
    }
  }

 private:
  struct Step {
    Step(Step* previous_step, Block* own_block) : previous(previous_step), block(own_block) {}
    virtual ~Step() = default;
    virtual void run() = 0;
    Step* previous;
    Block* block;
  };

  template <class Adjoint>
  struct StepOf final : Step {
    StepOf(Step* previous_step, Block* own_block, Adjoint&& function)
        : Step(previous_step, own_block), adjoint(std::move(function)) {}
    void run() override { adjoint(); }
    Adjoint adjoint;
  };

  void drop_last() {
    Step* step = std::exchange(last_, last_->previous);
    Block* block = step->block;
    step->~Step();
    give_back(block);
  }

  Step* last_ = nullptr;
  static inline thread_local Tape* current_ = nullptr;
};

// A matrix together with its slope. Copies refer to the same one.
class Var {
 public:
  Var() = default;
  explicit Var(Matrix value) : node_(Shared<Node>::make({std::move(value), {}, {}, {}, false})) {}
  static Var symmetric(Matrix value) {
    Var result(std::move(value));
    result.node_->is_symmetric = true;
    return result;
  }

  explicit operator bool() const { return bool(node_); }
  const Matrix& operator*() const { return node_->value; }
  const Matrix* operator->() const { return &node_->value; }
  bool is_symmetric() const { return node_->is_symmetric; }
  // Computed once, however many products need it.
  const Matrix& transposed() const;

  bool has_slope() const { return node_->slope || node_->lower_slope; }
  // Complete once all later operations have been reversed. A symmetric matrix has a symmetric slope.
  const Matrix& slope() const;

  void add_slope(const Matrix& term, double scale = 1) const;
  void add_slope(const Factor& left, const Matrix& right, double scale = 1) const {
    add_product(node_->slope, left, right, scale);
  }
  // For terms that are symmetric, at least in their sum, so that the lower triangle is enough.
  void add_symmetric_slope(const Matrix& term, double scale = 1) const { add(node_->lower_slope, term, scale); }
  void add_symmetric_slope(const Factor& left, const Matrix& right, double scale = 1) const {
    add_lower_product(node_->lower_slope, left, right, scale);
  }
  // The slope so far, to be added to entry by entry.
  const Matrix& open_slope() const;

 private:
  struct Node {
    Matrix value, transpose, slope, lower_slope;
    bool is_symmetric;
  };
  Shared<Node> node_;
};

// Returns `result`, and arranges that adjoint(its slope) runs in the reverse pass, if it gets a slope at all.
template <class Adjoint>
Var with_adjoint(Var result, Adjoint adjoint) {
  Tape::record([result, adjoint = std::move(adjoint)] {
    if (result.has_slope()) adjoint(result.slope());
  });
  return result;
}

}  // namespace dsgejax
