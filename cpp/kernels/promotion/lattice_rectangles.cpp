#include "kernels/promotion/lattice_rectangles.hpp"

#include <utility>

#include "kernels/shared/normal.hpp"
#include "linalg/matrix.hpp"
#include "runtime/checks.hpp"

namespace endcap {
namespace {

// A variable with less variance left than this is fixed by the others. Keeping that much turns its
// interval into an indicator without a case of its own.
constexpr double kLeastVariance = 1e-14;
// Tilting makes the integrand unbounded, which costs a lattice accuracy on likelier rectangles.
constexpr double kTiltBelow = 1e-5;

// Independent normals y lie in the rectangle if lower[i] < y[i] + slopes.row(i) y < upper[i].
struct Separated {
  Vector lower, upper;
  Matrix slopes;  // strictly lower triangular
  Vector tilts;   // the means of the normals that y is sampled from
};

double truncated_mean(double lower, double upper) {
  const double mass = normal_interval(lower, upper);
  return mass > 1e-300 ? (normal_pdf(lower) - normal_pdf(upper)) / mass
                       : std::clamp(std::min(std::max(0.0, lower), upper), -40.0, 40.0);
}

// Far out, the first variables must be drawn where they help the later ones, or a few points carry
// all the mass. These sweeps seek the saddle point of Botev's minimax tilting. Any tilt is
// unbiased, so one that does not settle is simply dropped.
Vector saddle_tilts(const Separated& problem) {
  const Index size = problem.lower.size();
  Vector tilts = Vector::Zero(size), centres(size), typical(size), pulls(size);
  for (int sweep = 0; sweep < 200; ++sweep) {
    const auto pull = [&](Index i) {
      const double shift = centres[i] + tilts[i];
      return truncated_mean(problem.lower[i] - shift, problem.upper[i] - shift);
    };
    for (Index i = 0; i < size; ++i) {
      centres[i] = 0;
      for (Index j = 0; j < i; ++j) centres[i] += problem.slopes(i, j) * typical[j];
      typical[i] = tilts[i] + pull(i);
    }
    double moved = 0;
    for (Index i = size; i-- > 0;) {
      double gap = -tilts[i];
      for (Index k = i + 1; k < size; ++k) gap += problem.slopes(k, i) * pulls[k];
      tilts[i] += gap / 3, moved += std::abs(gap), pulls[i] = pull(i);
    }
    if (moved < 1e-4) return tilts;
  }
  return Vector::Zero(size);
}

// A Cholesky factorisation that pivots on the least probable interval, given the earlier
// variables at their truncated means.
Separated separate(Input<1> lower, Input<1> upper, Input<2> correlation) {
  const Index size = lower.size();
  Matrix left = matrix(correlation), loadings = Matrix::Zero(size, size);
  Vector means = Vector::Zero(size);
  std::vector<bool> placed(size);
  Separated result{Vector(size), Vector(size), Matrix::Zero(size, size), Vector::Zero(size)};
  double typical_mass = 1;
  const auto spread = [&](Index j) { return std::sqrt(std::max(left(j, j), kLeastVariance)); };
  const auto limits = [&](Index j) {
    return std::pair((lower[j] - means[j]) / spread(j), (upper[j] - means[j]) / spread(j));
  };

  for (Index step = 0; step < size; ++step) {
    Index next = -1;
    double least = 0;
    for (Index j = 0; j < size; ++j) {
      if (placed[j]) continue;
      const double mass = normal_interval(limits(j).first, limits(j).second);
      // Near-ties go to the first, so that rounding does not decide the order.
      if (next < 0 || mass < least * (1 - 1e-9)) next = j, least = mass;
    }
    placed[next] = true, typical_mass *= least;
    const double scale = spread(next),
                 mean = truncated_mean(limits(next).first, limits(next).second);
    result.lower[step] = lower[next] / scale, result.upper[step] = upper[next] / scale;
    for (Index s = 0; s < step; ++s) result.slopes(step, s) = loadings(next, s) / scale;
    if (left(next, next) <= kLeastVariance) continue;
    for (Index j = 0; j < size; ++j) loadings(j, step) = left(j, next) / scale;
    for (Index j = 0; j < size; ++j) {
      means[j] += loadings(j, step) * mean;
      for (Index k = 0; k < size; ++k) left(j, k) -= loadings(j, step) * loadings(k, step);
    }
  }
  if (typical_mass < kTiltBelow) result.tilts = saddle_tilts(result);
  return result;
}

double lattice_mean(const Separated& problem, const Lattice& lattice, Input<1> shift) {
  const Index size = problem.lower.size();
  const auto points = static_cast<double>(lattice.size);
  const Block lanes = Block::counting();
  std::vector<Block> normals(size);
  Block total = 0;

  for (Index first = 0; first < lattice.size; first += kBlock) {
    if (first % (1024 * kBlock) == 0) checkpoint();
    const Block index = lanes + static_cast<double>(first);
    Block mass = clamp(points - index, 0, 1);  // zero in the lanes past the last point
    for (Index i = 0; i < size; ++i) {
      const double tilt = problem.tilts[i];
      Block centre = tilt;
      for (Index j = 0; j < i; ++j) centre += problem.slopes(i, j) * normals[j];
      // An interval that lies mostly above zero is mirrored, to work in the tail that has digits.
      const double side = problem.lower[i] > -problem.upper[i] ? -1 : 1;
      const double from = side > 0 ? problem.lower[i] : -problem.upper[i];
      const double to = side > 0 ? problem.upper[i] : -problem.lower[i];
      const Block below = std::isinf(from) ? Block(0) : normal_cdf(from - side * centre);
      const Block within = max(normal_cdf(to - side * centre) - below, 0);
      mass *= within;
      if (i + 1 == size) break;
      const Block turns = index * (static_cast<double>(lattice.generator[i]) / points) + shift[i];
      normals[i] = side * normal_quantile(below + 2 * abs(turns - rint(turns)) * within);
      if (tilt != 0)
        mass *= exp(clamp(-tilt * (normals[i] + tilt / 2), -700, 600)), normals[i] += tilt;
    }
    total += mass;
  }
  return sum(total) / points;
}

}  // namespace

Array<2> lattice_rectangles(Input<2> lower, Input<2> upper, Input<2> correlation,
                            const Lattice& lattice, const Execution& execution) {
  const auto [count, size] = lower.shape;
  const Index shifts = lattice.shifts.shape[0];
  require(size >= 1 && lattice.size >= 1, "there must be a dimension and a point");
  require_shape("upper", upper, lower.shape);
  require_shape("correlation", correlation, {size, size});
  require_shape("generator", lattice.generator, {size - 1});
  require_shape("shifts", lattice.shifts, {shifts, size - 1});

  Array<2> estimates({count, shifts});
  parallel_for(estimates.size(), execution, [&]() -> Worker {
    return [&, current = Index{-1}, problem = Separated()](Index task) mutable {
      const Index i = task / shifts;
      if (std::exchange(current, i) != i) problem = separate(lower[i], upper[i], correlation);
      estimates.data[task] = lattice_mean(problem, lattice, lattice.shifts[task % shifts]);
    };
  });
  return estimates;
}

}  // namespace endcap
