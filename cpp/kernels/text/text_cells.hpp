// Splits regular delimited text, and numbers the distinct cells of each column on the way.
#pragma once

#include <cstdint>

#include "runtime/array.hpp"

namespace endcap {

struct TextCells {
  Array<2, std::int32_t> codes;    // (columns, rows), in order of first appearance; -1 if empty
  Array<1, std::int64_t> counts;   // (columns): the distinct cells of each
  Array<1, std::int64_t> offsets;  // where each distinct cell starts in `letters`, and the end
  Array<1, std::uint8_t> letters;
};

// Regular text has `rows` lines that end in LF or CRLF, each with a cell for every column. A cell
// may be wrapped in quotes, but holds no quote or line ending. Any other text gives no columns.
//
// A column that is not `merged` keeps every cell apart, which is quicker if few of them repeat.
TextCells text_cells(Input<1, std::uint8_t> text, char delimiter, Index rows,
                     Input<1, bool> merged);

}  // namespace endcap
