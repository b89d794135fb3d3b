#include "kernels/halton.hpp"

#include "bindings/convert.hpp"

namespace endcap {

void bind_halton(py::module_& module) {
  module.def("halton", [](Index count, Index skip, Input<1, std::int64_t> digits,
                          Input<1, std::int64_t> offsets, py::handle settings) {
    return run_alone(settings, std::bind_front(halton, count, skip, digits, offsets));
  });
}

}  // namespace endcap
