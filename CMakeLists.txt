cmake_minimum_required(VERSION 3.21)
project(endcap LANGUAGES CXX)

option(ENDCAP_WARNINGS_AS_ERRORS "Stop the build on any compiler warning" OFF)
set(ENDCAP_EIGEN_DIR "" CACHE PATH "Where Eigen is installed, if not the cmeel-eigen package")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Hidden symbols keep one instruction set's copy of an Eigen template out of another's module.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

if(NOT ENDCAP_EIGEN_DIR)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
      "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE ENDCAP_EIGEN_DIR OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endif()
unset(Eigen3_DIR CACHE)
find_package(Eigen3 CONFIG REQUIRED PATHS "${ENDCAP_EIGEN_DIR}" NO_DEFAULT_PATH)

include_directories(cpp)
if(MSVC)
  add_compile_options(/W3 /bigobj $<$<BOOL:${ENDCAP_WARNINGS_AS_ERRORS}>:/WX>)
  set(flags_v3 /arch:AVX2)
  set(flags_v4 /arch:AVX512)
else()
  add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=fast
                      $<$<BOOL:${ENDCAP_WARNINGS_AS_ERRORS}>:-Werror>)
  set(flags_v3 -march=x86-64-v3)
  # GCC 12 warns about the deliberately undefined registers in its own AVX-512 headers.
  set(flags_v4 -march=x86-64-v4 $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
endif()

set(levels baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$"
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(APPEND levels v3 v4)
endif()

# No Eigen type crosses into the bindings, so they compile once and serve every level.
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "/(module|cpu)\\.cpp$")
add_library(common OBJECT ${binding_sources} cpp/support/parallel.cpp)
target_link_libraries(common PUBLIC pybind11::module Threads::Threads)

file(GLOB kernel_sources CONFIGURE_DEPENDS cpp/kernels/*.cpp)
foreach(level IN LISTS levels)
  pybind11_add_module(_${level} NO_EXTRAS cpp/bindings/module.cpp ${kernel_sources})
  target_link_libraries(_${level} PRIVATE common Eigen3::Eigen)
  target_compile_options(_${level} PRIVATE ${flags_${level}})
  target_compile_definitions(_${level} PRIVATE ENDCAP_MODULE=_${level} EIGEN_MPL2_ONLY
                                               EIGEN_DONT_PARALLELIZE)
  install(TARGETS _${level} LIBRARY DESTINATION endcap/kernels)
endforeach()

pybind11_add_module(_cpu NO_EXTRAS cpp/bindings/cpu.cpp)
install(TARGETS _cpu LIBRARY DESTINATION endcap/kernels)
