#include "bindings/convert.hpp"
#include "kernels/choice/panel_logit.hpp"
#include "kernels/choice/share_inversion.hpp"
#include "kernels/choice/trip_likelihood.hpp"

namespace endcap {
namespace {

MarketDemand read_market_demand(py::handle demand) {
  return {field<1, std::int64_t>(demand, "offsets"),
          field<1>(demand, "mean_utilities"),
          field<2>(demand, "features"),
          field<2>(demand, "tastes"),
          field<1>(demand, "weights"),
          field<1>(demand, "steps"),
          quantities_named(demand.attr("quantities").cast<std::string>()),
          field<2>(demand, "taste_utilities")};
}

TasteMoves read_taste_moves(py::handle moves) {
  return {field<1, std::int64_t>(moves, "rows"), field<2>(moves, "directions")};
}

Visits read_visits(py::handle visits) {
  return {field<1, std::int64_t>(visits, "offsets"), field<1, std::int64_t>(visits, "markets"),
          field<1>(visits, "counts"), field<1>(visits, "thresholds"), field<2>(visits, "bought")};
}

}  // namespace

void bind_choice(py::module_& module) {
  module.def("expected_units", [](py::handle demand, py::handle settings) {
    return run(settings, std::bind_front(expected_units, read_market_demand(demand)));
  });

  module.def("unit_slopes", [](py::handle demand, py::handle settings) {
    auto found = run(settings, std::bind_front(unit_slopes, read_market_demand(demand)));
    return hand_over(found.units, found.utility_slopes, found.step_slopes);
  });

  module.def("invert_demand", [](py::handle demand, Input<1> targets, py::handle moves,
                                 double tolerance, Index steps, py::handle settings) {
    const bool with_slopes = !moves.is_none();
    auto found = run(settings, std::bind_front(invert_demand, read_market_demand(demand), targets,
                                               with_slopes ? read_taste_moves(moves) : TasteMoves{},
                                               with_slopes, InversionLimits{tolerance, steps}));
    return hand_over(found.mean_utilities, found.gaps, found.slopes);
  });

  module.def("trip_likelihood", [](py::handle demand, py::handle visits, py::handle moves,
                                   py::handle settings) {
    auto found = run(settings, std::bind_front(trip_likelihood, read_market_demand(demand),
                                               read_visits(visits), read_taste_moves(moves)));
    return hand_over(found.log_likelihoods, found.direction_means, found.threshold_slopes,
                     found.utility_slopes, found.move_slopes);
  });

  module.def("trip_scores", [](py::handle demand, py::handle visits, py::handle moves,
                               Input<2> utility_moves, py::handle settings) {
    return run(settings,
               std::bind_front(trip_scores, read_market_demand(demand), read_visits(visits),
                               read_taste_moves(moves), utility_moves));
  });

  module.def("panel_logit", [](py::handle choices, py::handle mixing, py::handle settings) {
    const ChoicePanel panel{field<1, std::int64_t>(choices, "household_offsets"),
                            field<1, std::int64_t>(choices, "set_offsets"),
                            field<1, std::int64_t>(choices, "chosen"),
                            field<2>(choices, "features")};
    const PanelTastes tastes{field<1>(mixing, "means"), field<2>(mixing, "root"),
                             field<2, std::int64_t>(mixing, "entries"), field<3>(mixing, "basis"),
                             field<1>(mixing, "log_weights")};
    auto found = run(settings, std::bind_front(panel_logit, panel, tastes));
    return hand_over(found.log_likelihoods, found.scores, found.basis_means, found.taste_squares);
  });
}

}  // namespace endcap
