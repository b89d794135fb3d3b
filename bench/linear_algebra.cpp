// The routines of cpp/linalg beside Eigen's ways to do the same. Each function repeats one job on
// row-major arrays; way 0 is Endcap's. Eigen's solvers get the layout that suits them best.
#include <Eigen/Cholesky>

#include "linalg/cholesky.cpp"
#include "linalg/lane_inverses.cpp"
#include "linalg/pack_algebra.cpp"
#include "linalg/product.cpp"

using namespace endcap;
using Eigen::MatrixXd;

struct Job {
  long way, repeats;
  long m, k, n;  // a is (m, k) and b is (k, n); or there are n matrices of (m, m)
  double *a, *b, *result;
};

namespace {

template <class Step>
EIGEN_DONT_INLINE void repeat(const Job& job, Step step) {
  for (long i = 0; i < job.repeats; ++i) {
    step();
    asm volatile("" ::: "memory");
  }
}

template <class Result, class A, class B>
void multiply_by(const Job& job, Result result, const A& a, const B& b) {
  if (job.way == 0) repeat(job, [&] { multiply(result, a, b); });
  if (job.way == 1) repeat(job, [&] { result.noalias() = a * b; });
  if (job.way == 2) repeat(job, [&] { result.noalias() = a.lazyProduct(b); });
}

}  // namespace

extern "C" void plain_product(const Job& job) {
  multiply_by(job, Matrix::Map(job.result, job.m, job.n), Matrix::Map(job.a, job.m, job.k),
              Matrix::Map(job.b, job.k, job.n));
}

// Here a is stored as its transpose.
extern "C" void transposed_product(const Job& job) {
  multiply_by(job, Matrix::Map(job.result, job.m, job.n), MatrixXd::Map(job.a, job.m, job.k),
              Matrix::Map(job.b, job.k, job.n));
}

// Factorises a, and solves for the one right side b.
extern "C" void cholesky_solve(const Job& job) {
  const auto b = Vector::Map(job.b, job.m);
  auto result = Vector::Map(job.result, job.m);
  repeat(job, [&] {
    if (job.way == 0) result = Cholesky(Matrix::Map(job.a, job.m, job.m)).solve_vector(b);
    if (job.way == 1) result = Eigen::LLT<MatrixXd>(MatrixXd::Map(job.a, job.m, job.m)).solve(b);
  });
}

extern "C" void cholesky_inverses(const Job& job) {
  const Index m = job.m;
  Eigen::LLT<MatrixXd> factor(m);
  repeat(job, [&] {
    for (Index at = 0; at < job.n * m * m; at += m * m) {
      if (job.way == 0) {
        Matrix::Map(job.result + at, m, m) = Cholesky(Matrix::Map(job.a + at, m, m)).inverse();
      } else {
        auto result = MatrixXd::Map(job.result + at, m, m);
        factor.compute(MatrixXd::Map(job.a + at, m, m)).solveInPlace(result.setIdentity());
      }
    }
  });
}

// The time includes moving the matrices into the lanes and out again.
extern "C" void lane_inverses(const Job& job) {
  if (job.way > 0) return cholesky_inverses(job);
  const Index m = job.m;
  repeat(job, [&] {
    for (Index first = 0; first < job.n; first += kLanes) {
      const double* sources[kLanes];
      for (Index i = 0; i < kLanes; ++i) sources[i] = job.a + (first + i) * m * m;
      LaneMatrices lanes(m);
      for (Index r = 0; r < m; ++r) interleave(sources, r * m, r + 1, lanes.row(r));
      lanes.invert();
      for (Index r = 0; r < m; ++r) {
        const auto entry = [&](Index c) { return lanes.row(std::max(r, c))[std::min(r, c)]; };
        deinterleave(entry, m, job.result + (first * m + r) * m, m * m);
      }
    }
  });
}

// The last diagonal entry of each matrix's Cholesky root. The sampler keeps its matrices in packs,
// so they are packed once.
extern "C" void pack_roots(const Job& job) {
  const Index m = job.m;
  PackMatrix packed(m, m), root(m, m);
  Eigen::LLT<MatrixXd> factor(m);
  for (Index first = 0; first < job.n; first += kLanes) {
    const double* a = job.a + first * m * m;
    assign(packed, [&](Index r, Index c) {
      return Pack::from([&](Index i) { return a[(i * m + r) * m + c]; });
    });
    repeat(job, [&] {
      if (job.way == 0) copy(root, packed), eliminate(root, m);
      for (Index i = 0; i < kLanes; ++i) {
        job.result[first + i] =
            job.way == 0
                ? root(m - 1, m - 1)[i]
                : factor.compute(MatrixXd::Map(a + i * m * m, m, m)).matrixLLT()(m - 1, m - 1);
      }
    });
  }
}
