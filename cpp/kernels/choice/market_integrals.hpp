// One thread's view of one market at a time: the arithmetic behind `market_demand.hpp`.
#pragma once

#include "kernels/choice/draw_rows.hpp"
#include "kernels/choice/market_demand.hpp"
#include "linalg/matrix.hpp"

namespace endcap {

// A demand whose shapes have been checked, with its draws in blocks. The threads share it.
struct DemandDraws {
  explicit DemandDraws(const MarketDemand& source, const TasteMoves& moves = {});

  const MarketDemand& demand;
  Index markets, blocks;
  Input<1, std::int64_t> moved_rows;
  DrawRows tastes, weights, directions;
};

class Market {
 public:
  explicit Market(const DemandDraws& draws);

  Index first = 0, cells = 0;
  Vector units, step_slopes;
  Matrix slopes;  // of the units: in the mean utilities, and then in the moves if asked

  // Turns to market m, at the demand's own mean utilities.
  void open(Index m);
  // Takes other mean utilities. Nearby ones only rescale the exponentials at hand.
  void move_to(const Vector& mean_utilities);

  void integrate();                     // sets the units
  void differentiate(bool with_moves);  // sets the units and all slopes

  // For block k of the draws: ln S, at the utilities that the market was opened with.
  Block inclusive_value(Index k) const;
  // Writes each cell's chance of winning, and returns the odds S.
  Block winners(Index k, Block* chances) const;
  // Writes the slope of ln S in each move, given those chances.
  void inclusive_slopes(Index k, const Block* chances, Block* by_move);

 private:
  struct Basket {
    Block units, odds_slope, step_slope;  // U, and its slopes in ln S and in ln step
  };
  // What U needs of a cell's step.
  struct Pack {
    double step, ratio, tail_factor, tail_slope;
  };

  void exponentiate();
  ENDCAP_INLINE Block total(Index k) const;
  Basket basket(const Block& odds, Index c) const;

  const DemandDraws& draws_;
  SparseRows features_;
  std::vector<Pack> packs_;
  // e^V_c = lifts_[c] exponentials_[k][c] scales_[k], where a draw's largest exponential is 1.
  Vector base_, lifts_;
  DrawRows exponentials_;
  std::vector<Block> tops_, scales_;
  DrawRows own_, rivals_, causes_;
  std::vector<Block> totals_, step_totals_, mean_features_;
};

// Runs `work(market, m)` on each opened market.
void for_each_market(const DemandDraws& draws, const Execution& execution,
                     const std::function<void(Market&, Index)>& work);

}  // namespace endcap
