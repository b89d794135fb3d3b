#include "kernels/text/text_cells.hpp"

#include <array>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/checks.hpp"

namespace endcap {
namespace {

// The distinct cells of one column, in an open-addressed table.
class CellDictionary {
 public:
  std::string letters;
  std::vector<std::uint32_t> offsets{0};

  std::int32_t add(std::string_view cell) {
    letters += cell;
    offsets.push_back(static_cast<std::uint32_t>(letters.size()));
    return static_cast<std::int32_t>(offsets.size() - 2);
  }

  // `tail` holds the last eight bytes, so with the length it is the whole of a short cell.
  std::int32_t find_or_add(std::string_view cell, std::uint64_t tail) {
    const bool is_short = cell.size() <= sizeof tail;
    const std::uint64_t key = is_short ? tail : std::hash<std::string_view>{}(cell);
    std::size_t place = home(key);
    for (; slots_[place].length; place = next(place)) {
      const Slot& slot = slots_[place];
      if (slot.key == key && slot.length == cell.size() &&
          (is_short || cell == std::string_view(&letters[offsets[slot.code]], slot.length))) {
        return slot.code;
      }
    }
    const std::int32_t code = add(cell);
    slots_[place] = {key, static_cast<std::uint32_t>(cell.size()), code};
    if (3 * offsets.size() > slots_.size()) grow();
    return code;
  }

 private:
  struct Slot {
    std::uint64_t key = 0;
    std::uint32_t length = 0;  // 0 if the slot is free
    std::int32_t code = 0;
  };

  std::size_t home(std::uint64_t key) const { return key * 0x9E3779B97F4A7C15 >> (64 - bits_); }
  std::size_t next(std::size_t place) const { return (place + 1) & (slots_.size() - 1); }

  void grow() {
    std::vector<Slot> old(std::size_t{1} << ++bits_);
    old.swap(slots_);
    for (const Slot& slot : old) {
      if (!slot.length) continue;
      std::size_t place = home(slot.key);
      while (slots_[place].length) place = next(place);
      slots_[place] = slot;
    }
  }

  int bits_ = 6;
  std::vector<Slot> slots_ = std::vector<Slot>(std::size_t{1} << bits_);
};

// Fills `codes`, and tells whether the text was regular.
bool scan_cells(std::string_view text, char delimiter, Input<1, bool> merged,
                std::vector<CellDictionary>& columns, Array<2, std::int32_t>& codes) {
  std::array<bool, 256> ends_quoted{};
  for (unsigned char mark : {'"', '\r', '\n'}) ends_quoted[mark] = true;
  std::array<bool, 256> ends_bare = ends_quoted;
  ends_bare[static_cast<unsigned char>(delimiter)] = true;

  const auto [width, rows] = codes.shape;
  const char *at = text.data(), *const end = at + text.size();
  const auto skip = [&](char mark) { return at != end && *at == mark && ++at; };
  for (Index row = 0; row < rows; ++row) {
    for (Index column = 0; column < width; ++column) {
      if (column && !skip(delimiter)) return false;
      const bool quoted = skip('"');
      const auto& ends = quoted ? ends_quoted : ends_bare;
      const char* const start = at;
      std::uint64_t tail = 0;
      for (; at != end && !ends[static_cast<unsigned char>(*at)]; ++at) {
        tail = tail << 8 | static_cast<unsigned char>(*at);
      }
      const std::string_view cell(start, at);
      if (quoted && !skip('"')) return false;
      CellDictionary& known = columns[column];
      codes.data[column * rows + row] = cell.empty()     ? -1
                                        : merged[column] ? known.find_or_add(cell, tail)
                                                         : known.add(cell);
    }
    skip('\r');
    if (!skip('\n') && (at != end || row + 1 < rows)) return false;
  }
  return at == end;
}

}  // namespace

TextCells text_cells(Input<1, std::uint8_t> text, char delimiter, Index rows,
                     Input<1, bool> merged) {
  require(text.size() < std::numeric_limits<std::int32_t>::max(), "the text is too long");
  require(rows >= 0 && merged.size() > 0, "the text needs rows and columns");
  Index width = merged.size();
  // Every cell but the last takes a byte at least, which bounds the memory for the codes.
  bool regular = rows <= (text.size() + 1) / width;
  std::vector<CellDictionary> columns(width);
  Array<2, std::int32_t> codes({width, regular ? rows : 0});
  const std::string_view view(reinterpret_cast<const char*>(text.data), text.size());
  if (!regular || !scan_cells(view, delimiter, merged, columns, codes)) {
    columns.clear();
    width = 0;
  }

  Index cells = 0, bytes = 0;
  for (const CellDictionary& column : columns) {
    cells += std::ssize(column.offsets) - 1;
    bytes += std::ssize(column.letters);
  }
  TextCells result{std::move(codes), Array<1, std::int64_t>({width}),
                   Array<1, std::int64_t>({cells + 1}), Array<1, std::uint8_t>({bytes})};
  result.offsets[0] = cells = bytes = 0;
  for (Index j = 0; j < width; ++j) {
    const auto& offsets = columns[j].offsets;
    result.counts[j] = std::ssize(offsets) - 1;
    for (std::size_t i = 1; i < offsets.size(); ++i) result.offsets[++cells] = bytes + offsets[i];
    std::ranges::copy(columns[j].letters, result.letters.data + bytes);
    bytes += std::ssize(columns[j].letters);
  }
  return result;
}

}  // namespace endcap
