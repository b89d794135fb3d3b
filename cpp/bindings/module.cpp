// Registers the kernels. This file is compiled once and linked into every build, so it has an entry
// point for each; Python calls the one that matches the build's file name.
#include <pybind11/pybind11.h>

#include "kernels/build_info.hpp"
#include "support/checks.hpp"

namespace endcap {

void bind_ecm_sampler(pybind11::module_& module);
void bind_halton(pybind11::module_& module);
void bind_impulse_responses(pybind11::module_& module);
void bind_market_demand(pybind11::module_& module);
void bind_normal_rectangles(pybind11::module_& module);
void bind_panel_logit(pybind11::module_& module);
void bind_pooling(pybind11::module_& module);
void bind_promotion_shares(pybind11::module_& module);
void bind_text_cells(pybind11::module_& module);
void bind_two_stage(pybind11::module_& module);
void bind_var_bootstrap(pybind11::module_& module);

static void bind_all(pybind11::module_& module) {
  // The twins meet NumPy's error where the kernels meet ours; callers handle only the one.
  pybind11::register_local_exception_translator([](std::exception_ptr error) {
    try {
      if (error) std::rethrow_exception(error);
    } catch (const SingularMatrix& singular) {
      pybind11::set_error(pybind11::module_::import("numpy.linalg").attr("LinAlgError"),
                          singular.what());
    }
  });

  module.def("build_info", [] {
    pybind11::dict facts;
    for (const auto& [name, value] : build_info()) facts[name.c_str()] = value;
    return facts;
  });
  bind_ecm_sampler(module);
  bind_halton(module);
  bind_impulse_responses(module);
  bind_market_demand(module);
  bind_normal_rectangles(module);
  bind_panel_logit(module);
  bind_pooling(module);
  bind_promotion_shares(module);
  bind_text_cells(module);
  bind_two_stage(module);
  bind_var_bootstrap(module);
}

}  // namespace endcap

PYBIND11_MODULE(_baseline, module) { endcap::bind_all(module); }
PYBIND11_MODULE(_v3, module) { endcap::bind_all(module); }
PYBIND11_MODULE(_v4, module) { endcap::bind_all(module); }
