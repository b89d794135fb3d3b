// Runs independent tasks on threads, with progress and interruption.
#pragma once

#include <functional>

#include "runtime/array.hpp"

namespace endcap {

struct Execution {
  Index threads = 1;
  // Called on the calling thread, about ten times a second, with the share of tasks done.
  // It stops the run by throwing.
  std::function<void(double)> monitor = [](double) {};
};

using Worker = std::function<void(Index task)>;

// Each thread calls `make_worker` once, so a worker can own its scratch memory. Which thread gets
// a task varies, so a task must write only its own results. Threads live for one call, which
// leaves nothing for a forked child to trip over. The first exception thrown is rethrown.
void parallel_for(Index tasks, const Execution& execution,
                  const std::function<Worker()>& make_worker);

// One task, run so that it can be interrupted.
template <class Task>
auto run_interruptibly(const Execution& execution, Task task) {
  decltype(task()) result;
  parallel_for(1, execution, [&] { return [&](Index) { result = task(); }; });
  return result;
}

// Leaves the current task if its run has been stopped. Long tasks call it between steps.
void checkpoint();

}  // namespace endcap
