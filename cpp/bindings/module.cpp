// Registers the kernels. Compiled once for each instruction set, under the name ENDCAP_MODULE.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "kernels/build_info.hpp"
#include "support/checks.hpp"

namespace endcap {
void bind_pooling(pybind11::module_& module);
void bind_var_bootstrap(pybind11::module_& module);
}  // namespace endcap

PYBIND11_MODULE(ENDCAP_MODULE, module) {
  // The twins meet NumPy's error where the kernels meet ours; callers handle only the one.
  pybind11::register_local_exception_translator([](std::exception_ptr error) {
    try {
      if (error) std::rethrow_exception(error);
    } catch (const endcap::SingularMatrix& singular) {
      pybind11::set_error(pybind11::module_::import("numpy.linalg").attr("LinAlgError"),
                          singular.what());
    }
  });

  module.def("build_info", endcap::build_info);
  endcap::bind_pooling(module);
  endcap::bind_var_bootstrap(module);
}
