#include "bindings/convert.hpp"
#include "kernels/text/text_cells.hpp"

namespace endcap {

void bind_text(py::module_& module) {
  module.def("text_cells",
             [](Input<1, std::uint8_t> text, char delimiter, Index rows, Input<1, bool> merged) {
               const py::gil_scoped_release no_gil;
               TextCells cells = text_cells(text, delimiter, rows, merged);
               return hand_over(cells.codes, cells.counts, cells.offsets, cells.letters);
             });
}

}  // namespace endcap
