#include "runtime/parallel.hpp"

#include <atomic>
#include <chrono>
#include <future>

namespace endcap {
namespace {

struct Stopped {};

thread_local const std::atomic<bool>* stop_flag = nullptr;

}  // namespace

void checkpoint() {
  if (stop_flag && stop_flag->load(std::memory_order_relaxed)) throw Stopped{};
}

void parallel_for(Index tasks, const Execution& execution,
                  const std::function<Worker()>& make_worker) {
  std::atomic<Index> next = 0, done = 0;
  std::atomic<bool> stop = false;

  const auto work = [&] {
    stop_flag = &stop;
    try {
      const Worker worker = make_worker();
      for (Index task; !stop && (task = next++) < tasks; ++done) worker(task);
    } catch (const Stopped&) {
      // Whoever stopped the run reports why.
    } catch (...) {
      stop = true;
      throw;
    }
  };

  std::vector<std::future<void>> threads;  // A future's destructor waits for its thread.
  try {
    for (Index i = 0; i < std::min(std::max(execution.threads, Index{1}), tasks); ++i) {
      threads.push_back(std::async(std::launch::async, work));
    }
    for (auto& thread : threads) {
      while (thread.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
        execution.monitor(static_cast<double>(done) / static_cast<double>(tasks));
      }
      thread.get();
    }
  } catch (...) {
    stop = true;
    throw;
  }
}

}  // namespace endcap
