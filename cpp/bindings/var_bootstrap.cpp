#include "kernels/var_bootstrap.hpp"

#include "bindings/records.hpp"

namespace endcap {
namespace {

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

void bind_var_bootstrap(py::module_& module) {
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
}

}  // namespace endcap
