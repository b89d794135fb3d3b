// What this build of the kernels was compiled with.
#pragma once

#include <map>
#include <string>

namespace endcap {

std::map<std::string, std::string> build_info();

}  // namespace endcap
