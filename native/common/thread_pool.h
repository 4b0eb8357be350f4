#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace presage {

// Runs many short parallel loops. The caller works too, and waits only for tasks that another thread has begun,
// so a busy machine costs parallelism and nothing more. Idle threads spin briefly, then sleep.
class ThreadPool {
 public:
  explicit ThreadPool(int threads) {
    try {
      for (int thread = 1; thread < threads; thread++) workers_.emplace_back([this, thread] { serve(thread); });
    } catch (const std::system_error&) {
      // The system allows no more threads; those that started are enough.
    }
  }

  ~ThreadPool() {
    stopping_ = true;
    wake(work_posted_);
    for (std::thread& worker : workers_) worker.join();
  }

  int size() const { return static_cast<int>(workers_.size()) + 1; }

  // Calls task(index, thread) for each index below count, with thread below size(), and rethrows a task's exception.
  // Which thread takes which index varies, so keep floating-point partial sums by index. Loops must not nest.
  template <typename Task>
  void for_each(size_t count, const Task& task) {
    if (workers_.empty() || count <= 1) {
      for (size_t index = 0; index < count; index++) task(index, 0);
      return;
    }
    task_ = &task;
    call_ = [](const void* erased, size_t index, int thread) { (*static_cast<const Task*>(erased))(index, thread); };
    count_ = count;
    unfinished_ = count;
    unclaimed_ = count;
    wake(work_posted_);
    run_tasks(0);
    await(work_done_, [this] { return unfinished_ == 0; });
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

  // Calls task(begin, end, thread) on consecutive blocks that cover [0, count).
  template <typename Task>
  void for_blocks(size_t count, size_t block, const Task& task) {
    for_each((count + block - 1) / block,
             [&](size_t index, int thread) { task(index * block, std::min(count, (index + 1) * block), thread); });
  }

 private:
  struct Signal {
    std::condition_variable changed;
    std::atomic<int> sleepers{0};
  };

  static constexpr std::chrono::microseconds kLongestSpin{200};

  static void relax() {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
  }

  template <typename Condition>
  void await(Signal& signal, const Condition& holds) {
    if (holds()) return;
    const auto deadline = std::chrono::steady_clock::now() + kLongestSpin;
    do {
      for (int spin = 0; spin < 256; spin++) {
        if (holds()) return;
        relax();
      }
      std::this_thread::yield();
    } while (std::chrono::steady_clock::now() < deadline);
    std::unique_lock<std::mutex> lock(mutex_);
    signal.sleepers++;
    signal.changed.wait(lock, holds);
    signal.sleepers--;
  }

  void wake(Signal& signal) {
    if (signal.sleepers == 0) return;
    std::lock_guard<std::mutex> lock(mutex_);
    signal.changed.notify_all();
  }

  void serve(int thread) {
    while (!stopping_) {
      run_tasks(thread);
      await(work_posted_, [this] { return unclaimed_ > 0 || stopping_; });
    }
  }

  // The loop's fields are read only after a claim, and a loop cannot end while a claimed task is unfinished.
  void run_tasks(int thread) {
    for (size_t left = unclaimed_; left > 0; left = unclaimed_) {
      if (!unclaimed_.compare_exchange_weak(left, left - 1)) continue;
      try {
        call_(task_, count_ - left, thread);
      } catch (...) {
        std::lock_guard<std::mutex> lock(mutex_);
        failure_ = std::current_exception();
      }
      if (--unfinished_ == 0) wake(work_done_);
    }
  }

  alignas(64) std::atomic<size_t> unclaimed_{0};
  std::atomic<size_t> unfinished_{0};
  std::atomic<bool> stopping_{false};
  const void* task_ = nullptr;
  void (*call_)(const void*, size_t, int) = nullptr;
  size_t count_ = 0;
  alignas(64) std::mutex mutex_;
  Signal work_posted_;
  Signal work_done_;
  std::exception_ptr failure_;
  std::vector<std::thread> workers_;
};

}  // namespace presage
