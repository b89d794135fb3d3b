#include "kernels/impulse_responses.hpp"

#include "bindings/convert.hpp"

namespace endcap {

void bind_impulse_responses(py::module_& module) {
  module.def("impulse_responses", [](Input<3> lag_coefficients, Input<3> impacts, Index horizon,
                                     py::handle settings) {
    return run(settings, std::bind_front(impulse_responses, lag_coefficients, impacts, horizon));
  });
}

}  // namespace endcap
