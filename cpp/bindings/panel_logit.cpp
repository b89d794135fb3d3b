#include "kernels/panel_logit.hpp"

#include "bindings/convert.hpp"

namespace endcap {

void bind_panel_logit(py::module_& module) {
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
