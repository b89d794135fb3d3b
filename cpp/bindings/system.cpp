#include "bindings/convert.hpp"
#include "kernels/system/system_bootstrap.hpp"

namespace endcap {
namespace {

ProjectedSystem read_projected_system(py::handle system) {
  return {field<2, std::int64_t>(system, "sizes"), field<1, std::int64_t>(system, "offsets"),
          field<2>(system, "exogenous"),           field<2>(system, "projections"),
          field<2, bool>(system, "estimated"),     field<2>(system, "freedom")};
}

PartialPooling read_partial_pooling(py::handle pooling) {
  return {field<2, bool>(pooling, "estimated"),
          dispersion_named(pooling.attr("rule").cast<std::string>()),
          pooling.attr("trim").cast<double>()};
}

}  // namespace

void bind_system(py::module_& module) {
  module.def("two_stage", [](py::handle system, Input<2> values, py::handle settings) {
    auto fit =
        run_alone(settings, std::bind_front(two_stage, read_projected_system(system), values));
    return hand_over(fit.estimates, fit.covariances, fit.sigma);
  });

  module.def("partial_swamy",
             [](Input<2> estimates, Input<3> covariances, py::handle pooling, py::handle settings) {
               auto fit = run_alone(settings, std::bind_front(partial_swamy, estimates, covariances,
                                                              read_partial_pooling(pooling)));
               return hand_over(fit.mean, fit.dispersion, fit.predictors);
             });

  module.def("bootstrap_system", [](py::handle system, py::handle process, py::handle pooling,
                                    Input<3> truths, std::uint64_t seed, py::handle settings) {
    const SystemProcess read{field<2>(process, "fitted"), field<2>(process, "residuals"),
                             field<1, std::int64_t>(process, "periods")};
    auto result = run(settings, std::bind_front(bootstrap_system, read_projected_system(system),
                                                read, read_partial_pooling(pooling), truths, seed));
    return hand_over(result.means, result.predictors);
  });
}

}  // namespace endcap
