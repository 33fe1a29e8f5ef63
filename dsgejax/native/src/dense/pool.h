// Working memory. Each thread has a pool of its own, so calls share nothing and need no lock.
//
// The block that was freed last is handed out first, while it is still in the cache.
#pragma once

#include <cstddef>
#include <new>
#include <stdexcept>
#include <utility>

namespace dsgejax {

struct OutOfMemory : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The most that one thread may hold. Beyond it, taking a block throws OutOfMemory.
void set_memory_limit(std::size_t bytes);

// Ends a call: a thread keeps a moderate amount for its next one, and gives a large amount back.
void trim_pool();

// The head of a block; its contents follow.
struct alignas(64) Block {
  Block* next_free;
  std::size_t size_class;
  std::size_t owners;
};

Block* take_block(std::size_t bytes);
void give_back(Block* block);

// Shared ownership of a block that holds one T, or an array of a plain T. Unlike std::shared_ptr it never leaves
// its thread, and so needs no atomic count.
template <class T>
class Shared {
 public:
  Shared() = default;
  Shared(const Shared& other) : block_(other.block_) {
    if (block_) block_->owners++;
  }
  Shared(Shared&& other) noexcept : block_(std::exchange(other.block_, nullptr)) {}
  Shared& operator=(Shared other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }
  ~Shared() {
    if (block_ && --block_->owners == 0) {
      get()->~T();
      give_back(block_);
    }
  }

  static Shared make(T value) {
    Shared result = array(1);
    new (result.get()) T(std::move(value));
    return result;
  }
  static Shared array(std::size_t count) {
    Shared result;
    result.block_ = take_block(count * sizeof(T));
    return result;
  }

  T* get() const { return reinterpret_cast<T*>(block_ + 1); }
  T* operator->() const { return get(); }
  T& operator*() const { return *get(); }
  explicit operator bool() const { return block_ != nullptr; }
  bool is_sole_owner() const { return block_ && block_->owners == 1; }

 private:
  Block* block_ = nullptr;
};

}  // namespace dsgejax
