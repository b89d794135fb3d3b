#include "bindings/convert.hpp"
#include "kernels/var/chow_sums.hpp"
#include "kernels/var/impulse_responses.hpp"
#include "kernels/var/kronecker_gls.hpp"
#include "kernels/var/var_bootstrap.hpp"

namespace endcap {
namespace {

Moments read_moments(py::handle moments) {
  return {field<1>(moments, "counts"), field<2>(moments, "means"), field<3>(moments, "scatter")};
}

PooledEstimator read_estimator(py::handle estimator) {
  return {pooling_named(estimator.attr("pooling").cast<std::string>()),
          estimator.attr("errors_by_unit").cast<bool>(),
          dispersion_named(estimator.attr("dispersion").cast<std::string>()),
          field<2, bool>(estimator, "free"), field<1>(estimator, "shrinkage")};
}

VarProcess read_process(py::handle process) {
  return {field<2>(process, "records"),
          field<1, std::int64_t>(process, "rows"),
          field<1, std::int64_t>(process, "offsets"),
          process.attr("lags").cast<Index>(),
          field<3>(process, "coefficients"),
          field<2>(process, "residuals"),
          field<1, std::int64_t>(process, "periods")};
}

}  // namespace

void bind_var(py::module_& module) {
  module.def("bootstrap_fits", [](py::handle process, py::handle estimator, Index draws,
                                  std::uint64_t seed, py::handle settings) {
    auto result = run(settings, std::bind_front(bootstrap_fits, read_process(process),
                                                read_estimator(estimator), draws, seed));
    return hand_over(result.coefficients, result.sigma);
  });

  module.def("bootstrap_chow_sums", [](py::handle process, Input<2, bool> free, Index draws,
                                       std::uint64_t seed, py::handle settings) {
    auto result = run(
        settings, std::bind_front(bootstrap_chow_sums, read_process(process), free, draws, seed));
    return hand_over(result.squares, result.parameters);
  });

  module.def("kronecker_gls", [](Input<3> products, Input<3> precisions, Input<2, bool> free,
                                 py::handle settings) {
    return run_alone(settings, [&] { return kronecker_gls(products, precisions, free); });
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

  module.def("impulse_responses", [](Input<3> lag_coefficients, Input<3> impacts, Index horizon,
                                     py::handle settings) {
    return run(settings, std::bind_front(impulse_responses, lag_coefficients, impacts, horizon));
  });
}

}  // namespace endcap
