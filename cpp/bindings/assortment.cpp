#include "bindings/convert.hpp"
#include "kernels/assortment/demand_pass.hpp"
#include "kernels/assortment/rival_terms.hpp"

namespace endcap {
namespace {

SeriesRows read_series_rows(py::handle rows) {
  return {field<1, std::int64_t>(rows, "offsets"), field<1, std::int64_t>(rows, "firsts"),
          field<2, float>(rows, "design"), rows.attr("periods").cast<Index>()};
}

}  // namespace

void bind_assortment(py::module_& module) {
  module.def("demand_pass", [](py::handle rows, py::handle counts, py::handle state,
                               py::handle prior, py::handle settings) {
    const Counts seen{field<1, std::int64_t>(counts, "products"), field<1>(counts, "units"),
                      field<1>(counts, "levels"), field<2>(counts, "calendar"),
                      field<1, bool>(counts, "truncated")};
    const DemandState now{field<2>(state, "coefficients"), field<2>(state, "departures"),
                          field<2>(state, "shocks")};
    const DemandPrior believed{field<2>(prior, "means"),
                               field<2>(prior, "variances"),
                               field<2>(prior, "spreads"),
                               field<2>(prior, "common"),
                               field<1, std::int64_t>(prior, "categories"),
                               prior.attr("persistence").cast<double>()};
    auto next =
        run(settings, std::bind_front(demand_pass, read_series_rows(rows), seen, now, believed));
    return hand_over(next.coefficients, next.departures, next.shocks, next.covariances,
                     next.departure_variances, next.scores, next.curvatures, next.evidence);
  });

  module.def("rival_terms", [](py::handle rows, py::handle shelves, Input<2> slopes, Input<1> usual,
                               py::handle settings) {
    const Shelves read{
        field<1, std::int64_t>(shelves, "order"), field<1, std::int64_t>(shelves, "offsets"),
        field<1, std::int64_t>(shelves, "brands"), field<1, bool>(shelves, "stocked")};
    return run(settings, std::bind_front(rival_terms, read_series_rows(rows), read, slopes, usual));
  });
}

}  // namespace endcap
