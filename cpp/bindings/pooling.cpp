#include "bindings/records.hpp"
#include "kernels/chow.hpp"
#include "kernels/kronecker_gls.hpp"

namespace endcap {

void bind_pooling(py::module_& module) {
  module.def("kronecker_gls", [](Input<3> products, Input<3> precisions, Input<2, bool> free,
                                 py::handle settings) {
    return run_alone(settings, [&] { return kronecker_gls(products, precisions, free); });
  });

  module.def("swamy", [](Input<2> estimates, Input<3> covariances, const std::string& rule,
                         py::handle settings) {
    auto fit =
        run_alone(settings, [&] { return swamy(estimates, covariances, dispersion_named(rule)); });
    return hand_over(fit.mean, fit.dispersion, fit.predictors);
  });

  module.def("pooled_fit", [](py::handle moments, py::handle estimator, py::handle settings) {
    auto fit = run_alone(
        settings, std::bind_front(pooled_fit, read_moments(moments), read_estimator(estimator)));
    return hand_over(fit.coefficients, fit.unit_coefficients, fit.sigma, fit.unit_sigma);
  });

  module.def("chow_sums", [](py::handle moments, Input<2, bool> free, py::handle settings) {
    auto sums = run_alone(settings, std::bind_front(chow_sums, read_moments(moments), free));
    return hand_over(sums.squares, sums.parameters);
  });
}

}  // namespace endcap
