// Tells which builds of the kernels this processor can run, before any of them is loaded.
// One function does not need pybind11, which is slow to compile.
#include <Python.h>

#include <cstdint>

#if defined(_M_X64)
#include <intrin.h>
#elif defined(__x86_64__)
#include <cpuid.h>
#endif

namespace {

#if defined(_M_X64) || defined(__x86_64__)

struct Registers {
  std::uint32_t eax = 0, ebx = 0, ecx = 0, edx = 0;
};

Registers cpuid(std::uint32_t leaf) {
  Registers r;
#if defined(_M_X64)
  __cpuidex(reinterpret_cast<int*>(&r), static_cast<int>(leaf), 0);
#else
  __get_cpuid_count(leaf, 0, &r.eax, &r.ebx, &r.ecx, &r.edx);
#endif
  return r;
}

// The register sets that the operating system saves between threads.
std::uint32_t saved_registers() {
#if defined(_M_X64)
  return static_cast<std::uint32_t>(_xgetbv(0));
#else
  std::uint32_t low, high;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#endif
}

template <class... Bits>
bool has(std::uint32_t flags, Bits... bits) {
  return ((flags >> bits & 1) && ...);
}

int x86_level() {
  const bool v3 = has(cpuid(1).ecx, 12, 22, 27, 28, 29)  // FMA, MOVBE, OSXSAVE, AVX, F16C
                  && has(cpuid(7).ebx, 3, 5, 8)          // BMI1, AVX2, BMI2
                  && has(cpuid(0x80000001).ecx, 5)       // LZCNT
                  && has(saved_registers(), 1, 2);
  if (!v3) return 1;
  const bool v4 = has(cpuid(7).ebx, 16, 17, 28, 30, 31)  // AVX-512 F, DQ, CD, BW, VL
                  && has(saved_registers(), 5, 6, 7);
  return v4 ? 4 : 3;
}

#else

int x86_level() { return 0; }

#endif

PyMethodDef functions[] = {
    {"x86_level", [](PyObject*, PyObject*) { return PyLong_FromLong(x86_level()); }, METH_NOARGS,
     nullptr},
    {}};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, functions, {}, {}, {}, {}};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }
