#include "bindings/convert.hpp"
#include "kernels/shared/halton.hpp"
#include "kernels/shared/swamy.hpp"

namespace endcap {

void bind_shared(py::module_& module) {
  module.def("halton", [](Index count, Index skip, Input<1, std::int64_t> digits,
                          Input<1, std::int64_t> offsets, py::handle settings) {
    return run_alone(settings, std::bind_front(halton, count, skip, digits, offsets));
  });

  module.def("swamy", [](Input<2> estimates, Input<3> covariances, const std::string& rule,
                         py::handle settings) {
    auto fit =
        run_alone(settings, [&] { return swamy(estimates, covariances, dispersion_named(rule)); });
    return hand_over(fit.mean, fit.dispersion, fit.predictors);
  });
}

}  // namespace endcap
