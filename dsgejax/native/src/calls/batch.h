// XLA's buffers as batches of vectors. Under `vmap` every buffer gains leading axes, of length one where it is shared.
#pragma once

#include <cstdint>
#include <exception>
#include <limits>

#include "calls/layout.h"
#include "xla/ffi/api/ffi.h"

namespace dsgejax {

namespace ffi = xla::ffi;
using Reals = ffi::Buffer<ffi::F64>;
using RealResult = ffi::ResultBuffer<ffi::F64>;
using StatusResult = ffi::ResultBuffer<ffi::S64>;
using Description = ffi::Span<const int32_t>;

inline Indices as_indices(Description description) {
  return {description.begin(), static_cast<int>(description.size())};
}

// One member of a batch.
class Member {
 public:
  Member(ffi::Span<const int64_t> shape, int64_t index) : shape_(shape), index_(index) {}

  Input of(const Reals& buffer) const {
    const auto own = buffer.dimensions();
    require(own.size() == shape_.size() && own.back() <= std::numeric_limits<int>::max());
    int64_t offset = 0, step = own.back(), left = index_;
    for (std::size_t axis = shape_.size() - 1; axis-- > 0;) {
      require(own[axis] == 1 || own[axis] == shape_[axis]);
      offset += left % shape_[axis] % own[axis] * step;
      step *= own[axis];
      left /= shape_[axis];
    }
    return {buffer.typed_data() + offset, nullptr, static_cast<int>(own.back())};
  }

  // Where this member's `size` results go.
  template <class Result>
  auto* into(Result& result, int64_t size) const {
    require(result->dimensions().back() == size &&
            (index_ + 1) * size <= static_cast<int64_t>(result->element_count()));
    return result->typed_data() + index_ * size;
  }

 private:
  ffi::Span<const int64_t> shape_;
  int64_t index_;
};

// Calls work(member) for each member of the batch that `result` holds. No exception may reach XLA.
template <class Result, class Work>
ffi::Error for_each_member(Result& result, Work work) {
  ffi::Error outcome = ffi::Error::Success();
  try {
    const auto shape = result->dimensions();
    require(shape.size() > 0);
    int64_t count = 1;
    for (std::size_t axis = 0; axis + 1 < shape.size(); axis++) count *= shape[axis];
    for (int64_t index = 0; index < count; index++) work(Member(shape, index));
  } catch (const OutOfMemory& error) {
    outcome = ffi::Error(ffi::ErrorCode::kResourceExhausted, error.what());
  } catch (const std::bad_alloc&) {
    outcome = ffi::Error(ffi::ErrorCode::kResourceExhausted, "The machine has run out of memory.");
  } catch (const std::exception& error) {
    outcome = ffi::Error::InvalidArgument(error.what());
  }
  trim_pool();
  return outcome;
}

}  // namespace dsgejax
