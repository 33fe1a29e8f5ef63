#include "dense/pool.h"

#include <atomic>
#include <string>

namespace dsgejax {
namespace {

constexpr std::size_t kMostKept = std::size_t{256} << 20;
constexpr std::align_val_t kAlignment{alignof(Block)};
std::atomic<std::size_t> memory_limit{std::size_t{1} << 32};

// Sizes are rounded up to 5, 6, 7 or 8 times a power of two, which wastes under a quarter.
constexpr std::size_t kSizeClasses = 4 * 64;

std::size_t class_of(std::size_t bytes) {
  const std::size_t last = (bytes < 64 ? 64 : bytes) - 1;
  const std::size_t shift = 61 - __builtin_clzll(last);
  return 4 * shift + (last >> shift) - 4;
}

std::size_t bytes_in(std::size_t size_class) { return (size_class % 4 + 5) << (size_class / 4); }

class Pool {
 public:
  Block* take(std::size_t bytes) {
    const std::size_t size_class = class_of(bytes);
    Block* block = free_[size_class];
    if (block) {
      free_[size_class] = block->next_free;
    } else {
      block = allocate(size_class, kExact ? bytes : bytes_in(size_class));
    }
    block->owners = 1;
    return block;
  }

  void give_back(Block* block) {
    if (kExact) return release(block);
    block->next_free = std::exchange(free_[block->size_class], block);
  }

  void trim() {
    if (held_ > kMostKept) release_free_blocks();
  }

  void release_free_blocks() {
    for (Block*& first : free_) {
      while (first) release(std::exchange(first, first->next_free));
    }
  }

 private:
#ifdef DSGEJAX_SANITIZE
  static constexpr bool kExact = true;  // no slack and no reuse, so that the sanitizer sees every stray access
#else
  static constexpr bool kExact = false;
#endif

  struct Janitor {
    Pool* owner;
    ~Janitor() { owner->release_free_blocks(); }
  };

  __attribute__((noinline)) Block* allocate(std::size_t size_class, std::size_t bytes) {
    // Kept apart from the pool, since a destructor there would cost a check on every use.
    thread_local const Janitor janitor{this};
    const std::size_t limit = memory_limit, counted = sizeof(Block) + bytes_in(size_class);
    if (held_ + counted > limit) release_free_blocks();
    if (held_ + counted > limit) {
      throw OutOfMemory("One evaluation needs more than " + std::to_string(limit >> 20) +
                        " MB of working memory. Use a smaller model or sample, or raise DSGEJAX_NATIVE_MEMORY.");
    }
    Block* block = new (::operator new(sizeof(Block) + bytes, kAlignment)) Block{nullptr, size_class, 0};
    held_ += counted;
    return block;
  }

  void release(Block* block) {
    held_ -= sizeof(Block) + bytes_in(block->size_class);
    ::operator delete(block, kAlignment);
  }

  Block* free_[kSizeClasses] = {};
  std::size_t held_ = 0;
};

thread_local Pool pool;

}  // namespace

void set_memory_limit(std::size_t bytes) { memory_limit = bytes; }
void trim_pool() { pool.trim(); }
Block* take_block(std::size_t bytes) { return pool.take(bytes); }
void give_back(Block* block) { pool.give_back(block); }

}  // namespace dsgejax
