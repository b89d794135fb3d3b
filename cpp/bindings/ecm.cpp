#include "bindings/convert.hpp"
#include "kernels/ecm/ecm_sampler.hpp"

namespace endcap {
namespace {

EcmPosterior read_ecm_posterior(py::handle record) {
  const py::object prior = record.attr("spread_prior");
  EcmPosterior posterior{{},
                         field<2>(record, "coefficient_precisions"),
                         {prior.attr("is_half_t").cast<bool>(), prior.attr("scale").cast<double>(),
                          prior.attr("freedom").cast<double>()}};
  for (py::handle group : record.attr("groups")) {
    posterior.groups.push_back(
        {field<3>(group, "transitions"), field<3>(group, "starts"), field<1>(group, "freedom"),
         field<1>(group, "start_counts"), field<3>(group, "moderators"),
         field<1, std::int64_t>(group, "rows"), field<1, std::int64_t>(group, "columns"),
         field<1>(group, "precisions")});
  }
  return posterior;
}

EcmSchedule read_ecm_schedule(py::handle record) {
  const auto count = [&](const char* name) { return record.attr(name).cast<Index>(); };
  return {count("warmup"), count("draws"), count("thin"), count("system_thin"),
          record.attr("is_blocked").cast<bool>()};
}

}  // namespace

void bind_ecm(py::module_& module) {
  module.def("sample_ecm", [](py::handle posterior, py::handle start, py::handle schedule,
                              std::uint64_t seed, py::handle settings) {
    const EcmState state{field<3>(start, "coefficients"), field<4>(start, "spreads"),
                         field<2>(start, "systems")};
    auto draws = run(settings, std::bind_front(sample_ecm, read_ecm_posterior(posterior), state,
                                               read_ecm_schedule(schedule), seed));
    return hand_over(draws.coefficients, draws.spreads, draws.systems, draws.acceptance);
  });
}

}  // namespace endcap
