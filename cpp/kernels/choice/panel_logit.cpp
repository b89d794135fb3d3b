#include "kernels/choice/panel_logit.hpp"

#include "kernels/choice/draw_rows.hpp"
#include "runtime/checks.hpp"

namespace endcap {
namespace {

void check_choice_panel(const ChoicePanel& panel, const PanelTastes& tastes) {
  const Index sets = panel.chosen.size();
  const auto [alternatives, features] = panel.features.shape;
  const auto [rows, columns] = tastes.root.shape;
  const Index draws = tastes.log_weights.size();
  require_offsets(panel.household_offsets, sets);
  require_shape("set_offsets", panel.set_offsets, {sets + 1});
  require_offsets(panel.set_offsets, alternatives);
  require_shape("means", tastes.means, {features});
  require_shape("entries", tastes.entries, {tastes.entries.shape[0], 2});
  require_shape("basis", tastes.basis, {std::max<Index>(tastes.basis.shape[0], 1), columns, draws});
  require(draws > 0 && rows <= features, "tastes must have a draw, and a feature for each row");
  for (Index s = 0; s < sets; ++s) {
    const Index size = panel.set_offsets[s + 1] - panel.set_offsets[s];
    require(0 <= panel.chosen[s] && panel.chosen[s] < size, "chosen must lie within its set");
  }
  for (Index e = 0; e < tastes.entries.shape[0]; ++e) {
    const Index row = tastes.entries[e][0], column = tastes.entries[e][1];
    require(0 <= row && row < rows && 0 <= column && column < columns,
            "entries must lie within the root");
  }
}

// One thread's work on one household at a time.
class PanelHousehold {
 public:
  PanelHousehold(const ChoicePanel& panel, const PanelTastes& tastes, PanelLogit& result)
      : panel_(panel),
        tastes_(tastes),
        result_(result),
        blocks_(blocks_for(tastes.log_weights.size())),
        shifts_(tastes.root.shape[0], blocks_),
        slopes_(tastes.means.size(), blocks_),
        coefficients_(tastes.means.size()),
        posterior_(blocks_) {
    root_.assign(tastes.root, 0, shifts_.rows);
  }

  void operator()(Index h) {
    const Index begin = panel_.household_offsets[h], end = panel_.household_offsets[h + 1];
    features_.assign(panel_.features, panel_.set_offsets[begin], panel_.set_offsets[end]);
    basis_.assign(tastes_.basis[h % tastes_.basis.shape[0]]);
    for (Index k = 0; k < blocks_; ++k) {
      std::ranges::copy(tastes_.means, coefficients_.begin());
      for (Index t = 0; t < shifts_.rows; ++t) {
        coefficients_[t] += shifts_[k][t] = root_.times(t, basis_[k]);
      }
      posterior_[k] = log_weight_block(tastes_.log_weights, k) + choices(begin, end, slopes_[k]);
      checkpoint();
    }
    result_.log_likelihoods[h] = normalise_logs(posterior_);
    summarise(h);
  }

 private:
  // The log chance of the choices, and its slope in each coefficient.
  Block choices(Index begin, Index end, Block* slopes) {
    std::fill_n(slopes, slopes_.rows, Block(0));
    Block log_chance = 0, product = 1;
    double bound = 1;  // on the product of denominators, which saves a logarithm for each set
    for (Index s = begin, first = 0; s < end; ++s) {
      const Index size = panel_.set_offsets[s + 1] - panel_.set_offsets[s];
      if (std::ssize(terms_) < size) terms_.resize(size);
      Block *terms = terms_.data(), top = -HUGE_VAL, total = 0;
      for (Index j = 0; j < size; ++j) {
        top = max(top, terms[j] = features_.times(first + j, coefficients_.data()));
      }
      log_chance += terms[panel_.chosen[s]] - top;
      for (Index j = 0; j < size; ++j) total += terms[j] = decay(terms[j] - top);

      const Block reciprocal = -1 / total;
      terms[panel_.chosen[s]] += -total;
      for (Index j = 0; j < size; ++j) features_.add(first + j, terms[j] * reciprocal, slopes);
      product *= total, bound *= static_cast<double>(size), first += size;
      if (bound > 1e280 || s + 1 == end) log_chance += -log(product), product = 1, bound = 1;
    }
    return log_chance;
  }

  void summarise(Index h) {
    const auto expected = [&](auto value) {
      Block total = 0;
      for (Index k = 0; k < blocks_; ++k) total += posterior_[k] * value(k);
      return sum(total);
    };
    double* score = result_.scores[h].data;
    for (Index i = 0; i < slopes_.rows; ++i) {
      *score++ = expected([&](Index k) { return slopes_[k][i]; });
    }
    for (Index e = 0; e < tastes_.entries.shape[0]; ++e) {
      const Index row = tastes_.entries[e][0], column = tastes_.entries[e][1];
      *score++ = expected([&](Index k) { return slopes_[k][row] * basis_[k][column]; });
    }
    for (Index l = 0; l < basis_.rows; ++l) {
      result_.basis_means[h][l] = expected([&](Index k) { return basis_[k][l]; });
    }
    for (Index t = 0; t < shifts_.rows; ++t) {
      result_.taste_squares[h][t] =
          expected([&](Index k) { return shifts_[k][t] * shifts_[k][t]; });
    }
  }

  const ChoicePanel& panel_;
  const PanelTastes& tastes_;
  PanelLogit& result_;
  Index blocks_;
  SparseRows root_, features_;
  DrawRows basis_, shifts_, slopes_;
  std::vector<Block> coefficients_, posterior_, terms_;
};

}  // namespace

PanelLogit panel_logit(const ChoicePanel& panel, const PanelTastes& tastes,
                       const Execution& execution) {
  check_choice_panel(panel, tastes);
  const Index households = panel.household_offsets.size() - 1;
  PanelLogit result{
      Array<1>({households}), Array<2>({households, tastes.means.size() + tastes.entries.shape[0]}),
      Array<2>({households, tastes.root.shape[1]}), Array<2>({households, tastes.root.shape[0]})};
  parallel_for(households, execution,
               [&]() -> Worker { return PanelHousehold(panel, tastes, result); });
  return result;
}

}  // namespace endcap
