#include "bindings/convert.hpp"
#include "kernels/promotion/bivariate_rectangles.hpp"
#include "kernels/promotion/lattice_rectangles.hpp"
#include "kernels/promotion/promotion_shares.hpp"

namespace endcap {
namespace {

Copula read_copula(py::handle record) {
  return {record.attr("rho").cast<double>(), record.attr("is_mixture").cast<bool>()};
}

PromotionDemand read_promotion_demand(py::handle demand) {
  const py::object weeks = demand.attr("weeks");
  return {field<1, std::int64_t>(weeks, "week_offsets"),
          field<1, std::int64_t>(weeks, "brand_offsets"),
          field<1, std::int64_t>(weeks, "brand_tastes"),
          field<1>(weeks, "marginals"),
          field<2>(weeks, "features"),
          field<1>(demand, "mean_utilities"),
          field<2>(demand, "tastes"),
          field<2>(demand, "normals"),
          field<2, std::int64_t>(demand, "root_entries"),
          read_copula(demand.attr("copula")),
          type_method_named(demand.attr("method").cast<std::string>())};
}

}  // namespace

void bind_promotion(py::module_& module) {
  module.def(
      "store_type_probabilities", [](Input<2> marginals, py::handle copula, py::handle settings) {
        return run_alone(settings,
                         std::bind_front(store_type_probabilities, marginals, read_copula(copula)));
      });

  module.def("promotion_shares", [](py::handle demand, py::handle settings) {
    return run(settings, std::bind_front(promotion_shares, read_promotion_demand(demand)))
        .log_shares;
  });

  module.def("promotion_scores", [](py::handle demand, Input<1> targets, Input<1> precisions,
                                    py::handle settings) {
    auto found = run(settings, std::bind_front(promotion_scores, read_promotion_demand(demand),
                                               targets, precisions));
    return hand_over(found.log_shares, found.utility_slopes, found.parameter_slopes);
  });

  module.def("promotion_jacobian", [](py::handle demand, py::handle settings) {
    auto found = run(settings, std::bind_front(promotion_jacobian, read_promotion_demand(demand)));
    return hand_over(found.log_shares, found.utility_slopes, found.parameter_slopes);
  });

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
