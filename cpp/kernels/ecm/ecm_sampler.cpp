#include "kernels/ecm/ecm_sampler.hpp"

#include <atomic>
#include <cmath>

#include "kernels/ecm/spreads.hpp"
#include "kernels/ecm/system_batch.hpp"
#include "runtime/checks.hpp"

namespace endcap {
namespace {

struct EcmTotals {
  Index systems = 0, brands = 0, state_size = 0;
};

EcmTotals check_ecm(const EcmPosterior& posterior, const EcmState& start,
                    const EcmSchedule& schedule) {
  constexpr Index kMostSweeps = Index{1} << 30;
  const auto [chains, effects, terms] = start.coefficients.shape;
  require(!posterior.groups.empty() && effects > 0 && effects % 2 == 0 && terms > 0,
          "there must be a system, a term, and two effects for each driver");
  require(schedule.warmup >= 0 && schedule.warmup <= kMostSweeps && schedule.draws > 0 &&
              schedule.thin > 0 && schedule.draws <= kMostSweeps / schedule.thin &&
              schedule.system_thin > 0,
          "the schedule's counts must be positive, and its sweeps at most 2^30");
  EcmTotals totals;
  for (const EcmGroup& group : posterior.groups) {
    const Index count = group.systems(), brands = group.brands(), size = group.rows.size();
    const Index width = group.transitions.shape[1];
    require(count > 0 && brands > 0 && width >= 2 * brands, "a group is empty or lacks columns");
    require_shape("transitions", group.transitions, {count, width, width});
    require_shape("starts", group.starts, {count, width, width});
    require_shape("freedom", group.freedom, {count});
    require_shape("start_counts", group.start_counts, {count});
    require_shape("moderators", group.moderators, {count, brands, terms});
    require_shape("columns", group.columns, {size});
    require_shape("precisions", group.precisions, {size - effects * brands});
    for (Index p = 0; p < size; ++p) {
      require(group.rows[p] >= 0 && group.rows[p] < 2 * brands && group.columns[p] >= 0 &&
                  group.columns[p] < width,
              "an effect's row or column is out of range");
    }
    totals.systems += count;
    totals.brands += count * brands;
    totals.state_size += count * group.state_size();
  }
  require_shape("coefficient_precisions", posterior.coefficient_precisions, {effects, terms});
  const Index blocks = start.spreads.shape[1] == 1 ? 1 : 2;
  require_shape("spreads", start.spreads, {chains, blocks, effects / blocks, effects / blocks});
  require_shape("systems", start.systems, {chains, totals.state_size});
  return totals;
}

class EcmChain {
 public:
  // A chain's second level has the stream chain * 2^32, and its systems those that follow.
  EcmChain(const EcmPosterior& posterior, const EcmState& start, Index brands, std::uint64_t seed,
           Index chain)
      : effects_(start.coefficients.shape[1]),
        size_(start.coefficients[chain].size()),
        coefficients_(posterior, brands, start.coefficients[chain]),
        scatter_(effects_, effects_),
        spreads_(posterior.spread_prior, brands, start.spreads[chain]),
        variates_(seed, static_cast<std::uint64_t>(chain) << 32, 1,
                  size_ + spreads_.normals_needed(), spreads_.uniforms_needed()) {
    std::uint64_t task = (static_cast<std::uint64_t>(chain) << 32) + 1;
    const double* state = start.systems[chain].data;
    for (const EcmGroup& group : posterior.groups) {
      for (Index first = 0; first < group.systems(); first += kLanes) {
        EcmBatch& batch = batches_.emplace_back(group, first, seed, task);
        batch.load(state);
        batch.centre_on(coefficients_.values());
        state += batch.state_size();
        task += batch.systems();
      }
    }
  }

  // The spreads and the coefficients are drawn with every linear effect integrated out.
  void sweep_blocked(Index sweep, double tuning) {
    variates_.begin(sweep);
    for (EcmBatch& batch : batches_) {
      checkpoint();
      batch.begin(sweep);
      batch.integrate_other_effects();
    }
    const auto log_marginal = [&](Packs precision) {
      double total = 0;
      for (EcmBatch& batch : batches_) total += batch.log_marginal(precision);
      return total;
    };
    spreads_.walk(log_marginal, tuning, variates_);
    draw_coefficients(&EcmBatch::add_marginal);
    for (EcmBatch& batch : batches_) {
      batch.draw_effects_together();
      batch.draw_dynamics();
    }
    draw_spreads();
  }

  // Each block of Appendix A given all the others.
  void sweep_as_in_paper(Index sweep) {
    variates_.begin(sweep);
    for (EcmBatch& batch : batches_) {
      checkpoint();
      batch.begin(sweep);
      batch.draw_effects_in_turn(spreads_.precision());
      batch.draw_dynamics();
    }
    draw_coefficients(&EcmBatch::add_conditional);
    draw_spreads();
  }

  void store_second_level(double* coefficients, View<double, 3> spreads) const {
    coefficients_.store(coefficients);
    spreads_.store(spreads);
  }

  void store_systems(double* state) {
    for (EcmBatch& batch : batches_) {
      batch.store(state);
      state += batch.state_size();
    }
  }

  void restart_acceptance() {
    for (EcmBatch& batch : batches_) batch.restart_acceptance();
  }

  void store_acceptance(double* shares, Index sweeps) const {
    for (const EcmBatch& batch : batches_) {
      batch.store_acceptance(shares, sweeps);
      shares += 2 * batch.systems();
    }
  }

 private:
  void draw_coefficients(void (EcmBatch::*add)(EcmCoefficients&, Packs)) {
    for (EcmBatch& batch : batches_) (batch.*add)(coefficients_, spreads_.precision());
    coefficients_.draw(variates_.normals(size_));
    for (EcmBatch& batch : batches_) batch.centre_on(coefficients_.values());
  }

  void draw_spreads() {
    fill(scatter_, 0.0);
    for (EcmBatch& batch : batches_) batch.add_scatter(scatter_);
    assign(scatter_, [&](Index r, Index c) { return sum(scatter_(r, c)); });
    spreads_.draw(scatter_, variates_);
  }

  Index effects_, size_;
  EcmCoefficients coefficients_;
  PackMatrix scatter_;
  EcmSpreads spreads_;
  Variates variates_;
  std::vector<EcmBatch> batches_;
};

}  // namespace

EcmDraws sample_ecm(const EcmPosterior& posterior, const EcmState& start,
                    const EcmSchedule& schedule, std::uint64_t seed, const Execution& execution) {
  const EcmTotals totals = check_ecm(posterior, start, schedule);
  const Index chains = start.coefficients.shape[0], effects = start.coefficients.shape[1];
  const Index blocks = start.spreads.shape[1];
  const Index sweeps = schedule.warmup + schedule.draws * schedule.thin;
  EcmDraws draws{Array<4>({chains, schedule.draws, effects, start.coefficients.shape[2]}),
                 Array<5>({chains, schedule.draws, blocks, effects / blocks, effects / blocks}),
                 Array<3>({chains, schedule.draws / schedule.system_thin, totals.state_size}),
                 Array<3>({chains, totals.systems, 2})};

  std::atomic<Index> done = 0;
  const auto run_chain = [&](Index number) {
    EcmChain chain(posterior, start, totals.brands, seed, number);
    for (Index sweep = 0; sweep < sweeps; ++sweep, ++done) {
      const Index after = sweep + 1 - schedule.warmup, kept = after / schedule.thin;
      if (after == 1) chain.restart_acceptance();
      if (schedule.is_blocked) {
        chain.sweep_blocked(sweep, after > 0 ? 0 : 1 / std::sqrt(static_cast<double>(sweep + 1)));
      } else {
        chain.sweep_as_in_paper(sweep);
      }
      if (after <= 0 || after % schedule.thin != 0) continue;
      chain.store_second_level(draws.coefficients[number][kept - 1].data,
                               draws.spreads[number][kept - 1]);
      if (kept % schedule.system_thin == 0) {
        chain.store_systems(draws.systems[number][kept / schedule.system_thin - 1].data);
      }
    }
    chain.store_acceptance(draws.acceptance[number].data, sweeps - schedule.warmup);
  };
  // Chains are few and long, so progress counts their sweeps.
  const auto monitor = [&](double) {
    execution.monitor(static_cast<double>(done) / static_cast<double>(chains * sweeps));
  };
  parallel_for(chains, {execution.threads, monitor}, [&] { return run_chain; });
  return draws;
}

}  // namespace endcap
