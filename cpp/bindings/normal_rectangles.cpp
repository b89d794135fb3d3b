#include "bindings/convert.hpp"
#include "kernels/bivariate_rectangles.hpp"
#include "kernels/lattice_rectangles.hpp"

namespace endcap {

void bind_normal_rectangles(py::module_& module) {
  module.def("bivariate_rectangles", [](Input<2> lower, Input<2> upper, double correlation,
                                        py::handle settings) {
    return run(settings, std::bind_front(bivariate_rectangles, lower, upper, correlation));
  });

  module.def("lattice_rectangles", [](Input<2> lower, Input<2> upper, Input<2> correlation,
                                      py::handle rule, py::handle settings) {
    const Lattice lattice{rule.attr("size").cast<Index>(),
                          field<1, std::int64_t>(rule, "generator"), field<2>(rule, "shifts")};
    return run(settings, std::bind_front(lattice_rectangles, lower, upper, correlation, lattice));
  });
}

}  // namespace endcap
