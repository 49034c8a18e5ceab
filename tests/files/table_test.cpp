#include "files/table.hpp"

#include <doctest/doctest.h>

#include <random>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

using doctest::Contains;
using enum Column::Kind;

Table parse(std::string_view bytes) {
  return parse_table(bytes, "t.csv", {{{"file"}, kText}, {{"x"}, kMetres}, {{"z"}, kMetres, true}});
}

/// From Latin-1, in which a byte is its own code point.
std::string widened(std::string_view latin, std::size_t width, bool big_endian) {
  std::string wide;
  for (const char letter : latin) {
    const std::string zeros(width - 1, '\0');
    wide += big_endian ? zeros + letter : letter + zeros;
  }
  return wide;
}

TEST_CASE("a table reads the same however it was saved") {
  const std::string latin = "file,x,z\r\nfl\xFBte 1.wav,-1.5,2\r\n";
  const std::vector<std::string> forms{
      "file,x,z\nflûte 1.wav,-1.5,2\n",
      "\uFEFFfile,x,z\r\nflûte 1.wav,-1.5,2",
      "file,x,z\rflûte 1.wav,-1.5,2\r\x1A",
      latin,
      "\xFF\xFE" + widened(latin, 2, false),
      "\xFE\xFF" + widened(latin, 2, true),
      widened(latin, 2, false),
      widened(latin, 4, true),
      "sep=;\nfile;x;z\nflûte 1.wav;-1,5;2,0\n",
      "Hall, March;;\n;;\nZ;File;X;;\n\n2;flûte 1.wav;\u22121,5;;\n;;\n",
      "\"file\",\"x\",\"z\"\n\"flûte 1.wav\",\"-1,5\",\"+2\"\n",
      "file\tnote\tx\tz\nflûte 1.wav\t\"two\nlines\"\t-15e-1\t2\n",
      " file , x (cm) , z_mm \n# a comment, here\n flûte 1.wav\u00A0, -150 , 2000 \n",
      "# file   x   z\n\"flûte 1.wav\"  -1.5  2\n"};
  for (const std::string& form : forms) {
    CAPTURE(form);
    const Table table = parse(form);
    REQUIRE(table.rows.size() == 1);
    CHECK(table.rows[0].texts == std::vector<std::string>{"flûte 1.wav"});
    CHECK(table.rows[0].numbers == std::vector{-1.5, 2.0});
  }
  CHECK(parse(latin).guessed_encoding);
  CHECK(parse("file,x\n#1.wav,3\n").rows[0].numbers == std::vector{3.0, 0.0});
  CHECK(parse("file,x\n" + table_cell("a \"b\", c") + ",3\n").rows[0].texts[0] == "a \"b\", c");
}

TEST_CASE("a table that is wrong or ambiguous is refused with the line and the cause") {
  const std::vector<std::pair<std::string, const char*>> faults{
      {"", "no column is headed 'file'"},
      {"title\nfile,y\na,1\n", "t.csv:2: no column is headed 'x'"},
      {"file,x\n", "no rows"},
      {"file,x,X\na,1,2\n", "mean the same"},
      {"file,x (ft)\na,1\n", "unit of 'x (ft)'"},
      {"file,x,z_ft\na,1,2\n", "unit of 'z_ft'"},
      {"file,x,z\n\na,1,5,2,5\n", "t.csv:3: 5 cells under 3 headings"},
      {"file;x\na;0.5\nb;1,234\n", "t.csv:3: '1,234' in column x has ','"},
      {"file,x\na,nan\n", "not a number"},
      {"file,x\na,1e999\n", "not a number"},
      {"file,x\na,\n", "t.csv:2: the cell in column x is empty"},
      {"file,x,z\na,1,1.5\nb,2\n", "t.csv:3: the cell in column z is empty"},
      {std::string("PK\3\4\0\0x", 7), "workbook"}};
  for (const auto& fault : faults)
    CHECK_THROWS_WITH_AS(parse(fault.first), Contains(fault.second), InputError);
}

TEST_CASE("a damaged table is read or refused, and nothing else") {
  std::mt19937 random(1);
  const std::string_view letters = "\",;\n\r.#- x\xFF";
  std::size_t refused = 0;
  constexpr std::size_t kTrials = 2000;
  for (std::size_t trial = 0; trial < kTrials; ++trial) {
    std::string bytes = "file,x,z\n\"a\",1.5,2\nb,3,4\n";
    for (int edit = 0; edit < 2; ++edit)
      bytes[random() % bytes.size()] = letters[random() % letters.size()];
    try {
      const Table table = parse(bytes);
      REQUIRE(table.rows.at(0).numbers.size() == 2);
    } catch (const InputError&) {
      ++refused;
    }
  }
  CHECK(refused > 0);
  CHECK(refused < kTrials);
}

TEST_CASE("a user's text stays short and on one line in a message") {
  CHECK(in_quotes("a\nb") == "'a b'");
  CHECK(in_quotes(std::string(59, 'a') + "ûû") == "'" + std::string(59, 'a') + "û...'");
}

}  // namespace
}  // namespace roomwire
