// How arrays and run settings cross between Python and the kernels.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <string>
#include <tuple>

#include "runtime/array.hpp"
#include "runtime/parallel.hpp"

namespace py = pybind11;

namespace pybind11::detail {

// Any array-like of the right rank is accepted, and copied only if its type or order differs.
template <class T, std::size_t Rank>
struct type_caster<endcap::View<const T, Rank>> {
  using Input = endcap::View<const T, Rank>;
  PYBIND11_TYPE_CASTER(Input, const_name("numpy.ndarray"));

  bool load(handle source, bool) {
    const auto converted = array_t<T, array::c_style | array::forcecast>::ensure(source);
    if (!converted) return false;
    if (converted.ndim() != Rank) {
      throw value_error("an array has " + std::to_string(converted.ndim()) + " axes, not " +
                        std::to_string(Rank));
    }
    loader_life_support::add_patient(converted);  // A copy must last until the call returns.
    value.data = converted.data();
    std::copy_n(converted.shape(), Rank, value.shape.begin());
    return true;
  }
};

template <class T, std::size_t Rank>
struct type_caster<endcap::Array<Rank, T>> {
  using Array = endcap::Array<Rank, T>;
  static constexpr auto name = const_name("numpy.ndarray");

  static handle cast(Array&& source, return_value_policy, handle) {
    auto owned = std::make_unique<Array>(std::move(source));
    const capsule owner(owned.get(), [](void* array) { delete static_cast<Array*>(array); });
    const Array* array = owned.release();
    return array_t<T>(array->shape, array->data, owner).release();
  }
};

}  // namespace pybind11::detail

namespace endcap {

// An array field of a Python record.
template <std::size_t Rank, class T = double>
Input<Rank, T> field(py::handle record, const char* name) {
  return record.attr(name).cast<Input<Rank, T>>();
}

// A result's arrays as a tuple, moved rather than copied.
template <class... Arrays>
auto hand_over(Arrays&... arrays) {
  return std::tuple(std::move(arrays)...);
}

// Runs `kernel(execution)` without the GIL, given the Python `Execution`. The GIL is taken back
// now and then to look for Ctrl-C and to report progress.
template <class Kernel>
auto run(py::handle settings, Kernel kernel) {
  const py::object report = settings.attr("report");
  const Execution execution{settings.attr("threads").cast<Index>(), [&report](double done) {
                              const py::gil_scoped_acquire gil;
                              if (PyErr_CheckSignals() != 0) throw py::error_already_set();
                              report(done);
                            }};
  const py::gil_scoped_release no_gil;
  return kernel(execution);
}

// The same for a kernel that has no tasks to share out.
template <class Kernel>
auto run_alone(py::handle settings, Kernel kernel) {
  return run(settings,
             [&](const Execution& execution) { return run_interruptibly(execution, kernel); });
}

}  // namespace endcap
