// Registers the kernels. This file is compiled once and linked into every build, so it has an entry
// point for each; Python calls the one that matches the build's file name.
#include <pybind11/pybind11.h>

#include "runtime/checks.hpp"
#include "simd/build_info.hpp"

namespace endcap {

void bind_assortment(pybind11::module_& module);
void bind_choice(pybind11::module_& module);
void bind_ecm(pybind11::module_& module);
void bind_promotion(pybind11::module_& module);
void bind_shared(pybind11::module_& module);
void bind_system(pybind11::module_& module);
void bind_text(pybind11::module_& module);
void bind_var(pybind11::module_& module);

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
  bind_assortment(module);
  bind_choice(module);
  bind_ecm(module);
  bind_promotion(module);
  bind_shared(module);
  bind_system(module);
  bind_text(module);
  bind_var(module);
}

}  // namespace endcap

PYBIND11_MODULE(_baseline, module) { endcap::bind_all(module); }
PYBIND11_MODULE(_v3, module) { endcap::bind_all(module); }
PYBIND11_MODULE(_v4, module) { endcap::bind_all(module); }
