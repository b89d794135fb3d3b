cmake_minimum_required(VERSION 3.21)
project(endcap LANGUAGES CXX)

option(ENDCAP_WARNINGS_AS_ERRORS "Stop the build on any compiler warning" OFF)
option(ENDCAP_SANITIZE "Check addresses, undefined behaviour and Eigen's assertions" OFF)
set(ENDCAP_LEVELS "" CACHE STRING "Which of baseline;v3;v4 to build; by default all that apply")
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
# Reading Eigen or pybind11 takes longer than compiling a kernel, so each target is compiled as one
# file. Names in unnamed namespaces must therefore differ between files.
option(CMAKE_UNITY_BUILD "Compile each target as one file" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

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
  set(flags_common $<$<CONFIG:Release>:-O1>)
  # Eigen does the vectorising, and the compiler's own attempts push register tiles into memory.
  # All that the kernels need of -O3 is to unroll those tiles.
  set(flags_kernels $<$<CONFIG:Release>:-O2> -fno-tree-vectorize
                    $<$<CXX_COMPILER_ID:GNU>:-fpeel-loops>)
  set(flags_v3 -march=x86-64-v3)
  # GCC 12 warns about the deliberately undefined registers in its own AVX-512 headers.
  set(flags_v4 -march=x86-64-v4
               "$<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized;-Wno-maybe-uninitialized>")
endif()

if(ENDCAP_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
  set(flags_common -O0)
  set(flags_kernels -O1)
endif()

if(ENDCAP_LEVELS)
  set(levels ${ENDCAP_LEVELS})
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$"
       AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(levels baseline v3 v4)
else()
  set(levels baseline)
endif()

# No Eigen type crosses into the bindings, so they compile once and serve every level.
file(GLOB common_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp cpp/runtime/*.cpp)
list(FILTER common_sources EXCLUDE REGEX "/cpu\\.cpp$")
add_library(common OBJECT ${common_sources})
target_link_libraries(common PUBLIC pybind11::module Threads::Threads)
target_compile_options(common PRIVATE ${flags_common})

file(GLOB kernel_sources CONFIGURE_DEPENDS cpp/simd/*.cpp cpp/linalg/*.cpp cpp/kernels/*/*.cpp)
foreach(level IN LISTS levels)
  if(NOT level MATCHES "^(baseline|v3|v4)$")
    message(FATAL_ERROR "ENDCAP_LEVELS takes baseline, v3 and v4, not ${level}")
  endif()
  pybind11_add_module(_${level} NO_EXTRAS ${kernel_sources})
  target_link_libraries(_${level} PRIVATE common Eigen3::Eigen)
  target_compile_options(_${level} PRIVATE ${flags_kernels} ${flags_${level}})
  target_compile_definitions(_${level} PRIVATE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
  install(TARGETS _${level} LIBRARY DESTINATION endcap/kernels)
endforeach()

pybind11_add_module(_cpu NO_EXTRAS cpp/bindings/cpu.cpp)
install(TARGETS _cpu LIBRARY DESTINATION endcap/kernels)
