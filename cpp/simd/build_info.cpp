#include "simd/build_info.hpp"

#include "simd/packet.hpp"

namespace endcap {

std::map<std::string, std::string> build_info() {
  using std::to_string;
#if defined(__clang__)
  const std::string compiler = "Clang " __clang_version__;
#elif defined(__GNUC__)
  const std::string compiler = "GCC " __VERSION__;
#else
  const std::string compiler = "MSVC " + to_string(_MSC_VER);
#endif
  return {
      {"compiler", compiler},
      {"eigen", to_string(EIGEN_WORLD_VERSION) + "." + to_string(EIGEN_MAJOR_VERSION) + "." +
                    to_string(EIGEN_MINOR_VERSION)},
      {"vector width", to_string(kLanes) + " doubles"},
  };
}

}  // namespace endcap
