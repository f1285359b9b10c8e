#include <locale>
#include <stdexcept>
#include <string>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "io/samples.hpp"

namespace {

using mps_samples::replaced, mps_samples::normal_form, mps_samples::by_index, mps_samples::in_sections;
namespace io = bilevel::detail::io;

std::string as_utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const unsigned unit : text)
    for (const bool high : {big_endian, !big_endian}) bytes += static_cast<char>(high ? unit >> 8U : unit & 0xFFU);
  return bytes;
}

std::string in_lower_case(std::string text) {
  for (char& c : text) c = std::tolower(c, std::locale::classic());
  return text;
}

struct DecimalComma : std::numpunct<char> {
  [[nodiscard]] char do_decimal_point() const override { return ','; }
};

struct Fault {
  const char *old, *fresh, *message;
};

void with_mps(const std::string& mps) { mps_samples::read(mps, by_index); }
void with_aux(const std::string& aux) { mps_samples::read(mps_samples::mps, aux); }

void check_faults(const std::vector<Fault>& faults, const std::string& text, void (*read)(const std::string&)) {
  for (const auto& [old, fresh, message] : faults) {
    CAPTURE(old, fresh);
    CHECK_THROWS_WITH(read(replaced(text, old, fresh)), ContainsSubstring(message));
  }
}

}  // namespace

TEST_CASE("A pair of files gives the problem and its names") {
  const bilevel::NamedProblem named = mps_samples::read(mps_samples::mps, by_index);
  CHECK(named.x_names() == std::vector<std::string>{"lead"});
  CHECK(named.y_names() == std::vector<std::string>{"follow"});
  CHECK(named.leader_row_names().empty());
  CHECK(named.follower_row_names() == std::vector<std::string>{"first", "second", "third", "fourth"});
  const bilevel::Result result = bilevel::solve(named.problem());
  CHECK(result.optimal());
  CHECK(result.F == -22);
  CHECK_THAT(bilevel::check(named.problem(), {0}, {2}).message, ContainsSubstring("first"));
}

TEST_CASE("Every dialect of AUX gives the same problem") {
  const std::string expected = normal_form(mps_samples::mps, by_index);
  for (const std::string& aux :
       std::vector<std::string>{in_sections, "N 1 M 4 LC follow LR first LR second LR third LR fourth LO 1 OS 1",
                                "N 1\nM 4\nOS 1\n@VARSBEGIN\nfollow 1\n@CONSTSBEGIN\nfirst\nsecond\nthird\nfourth",
                                "@VARSBEGIN follow 1 @CONSTRBEGIN fourth third second first N 1 M 4 OS 1",
                                replaced(replaced(in_sections, "CONSTRS", "CONSTR"), "@MPS", "@OBJSENSE MIN\n@LP")}) {
    CAPTURE(aux);
    CHECK(normal_form(mps_samples::mps, aux) == expected);
  }
  CHECK(mps_samples::read(mps_samples::mps, in_sections + "@OBJSENSE\nMAX").problem().senses().follower ==
        bilevel::Sense::maximize);
  CHECK(normal_form(replaced(mps_samples::mps, "third", "N"), replaced(in_sections, "third", "N")) == expected);
}

TEST_CASE("An interdiction file adds the leader") {
  const bilevel::NamedProblem named = mps_samples::read(
      "NAME\nROWS\n N value\n L room\nCOLUMNS\n a value -5 room 2\n b value -4 room 1\n c value -3 room 1\n"
      "RHS\n room 3\nBOUNDS\n BV a\n BV b\n UI c 2\nENDATA",
      "N 3 M 4 LC 3 LC 4 LC 5 LR 1 LR 2 LR 3 LR 4 LO -5 LO -4 LO -3 OS 1 IC 1 IC 2 IC 2 IB 2");
  const bilevel::Result result = bilevel::solve(named.problem());
  CHECK(named.x_names()[1] == "remove_b");
  CHECK(result.x == Eigen::Vector3d(0, 1, 0));
  CHECK(result.F == 8);
}

TEST_CASE("Sections and bounds mean what they do to COIN-OR") {
  constexpr double inf = bilevel::detail::infinity;
  io::TextFile file("sample", mps_samples::all_sections);
  const io::Instance instance = io::read_program(file);
  const auto is = [](const std::vector<double>& found, const std::vector<double>& expected) {
    CHECK(found == expected);
  };
  is(instance.program.row_lower, {2, 1, 2, -1});
  is(instance.program.row_upper, {4, 6, 6, 3});
  is(instance.program.lower, {-inf, -inf, 2.5, -inf, -2, 0, 0, 3, 0});
  is(instance.program.upper, {-1, inf, 2.5, inf, inf, 1, 1, inf, inf});
  for (int j = 0; j < 9; ++j) CHECK(instance.columns[j].is_integer == (j >= 4 && j < 8));
  CHECK(instance.program.offset == 7);
  CHECK(instance.program.cost[0] == 1);
  CHECK(instance.leader_maximizes);
  const std::string aux = "N 1 M 0 LC 0 LO 1 OS 1";
  CHECK(normal_form(replaced(mps_samples::all_sections, "OBJSENSE\n   ", "OBJSENSE"), aux) ==
        normal_form(mps_samples::all_sections, aux));
}

TEST_CASE("Ordinary variations give the same problem") {
  const std::string expected = normal_form(mps_samples::mps, by_index);
  const auto wide = [](const std::string& text) { return std::u16string(text.begin(), text.end()); };
  const auto variations = [&](const std::string& text) {
    return std::vector{replaced(text, "\n", "\r\n"),
                       replaced(text, "\n", "\r"),
                       "\xEF\xBB\xBF" + text,
                       as_utf16(u"\uFEFF" + wide(text), false),
                       as_utf16(u"\uFEFF" + wide(text), true),
                       as_utf16(wide(text), false),
                       replaced(text, " ", "\t"),
                       replaced(text, " ", "\u00A0"),
                       in_lower_case(text),
                       replaced(text, "\n", " \n\n"),
                       text.substr(0, text.size() - 1)};
  };
  for (const std::string& mps : variations(mps_samples::mps)) CHECK(normal_form(mps, by_index) == expected);
  for (const std::string& aux : {by_index, in_sections})
    for (const std::string& varied : variations(aux)) CHECK(normal_form(mps_samples::mps, varied) == expected);
  CHECK(normal_form(replaced(mps_samples::mps, " 30 ", " +.3D+2 "), replaced(by_index, "LO 1", "LO 10e-1")) ==
        expected);

  SECTION("fixed form, with blanks in names and no names of sets") {
    const std::string fixed =
        replaced(replaced(replaced(mps_samples::mps, "follow", "a bé c"), "BOUND ", "      "), "    RHS", "       ");
    CHECK(normal_form(replaced(fixed, "third", "row 3"), by_index) == expected);
    CHECK(mps_samples::read(fixed, by_index).y_names()[0] == "a bé c");
  }
  SECTION("names in any script, and in another encoding than the other file's") {
    const std::u16string aux = u"N 1 M 4 OS 1 @VARSBEGIN é量😀 1 @CONSTRSBEGIN first second third fourth";
    CHECK(mps_samples::read(replaced(mps_samples::mps, "follow", "é量😀"), as_utf16(aux, true)).y_names()[0] ==
          "é量😀");
    CHECK(mps_samples::read(replaced(mps_samples::mps, "follow", "\xE9"), replaced(in_sections, "follow", "é"))
              .y_names()[0] == "é");
  }
  SECTION("a locale with a decimal comma") {
    const std::string mps = replaced(mps_samples::mps, " 30 ", " 30.5 "), usual = normal_form(mps, by_index);
    const std::locale before = std::locale::global(std::locale(std::locale::classic(), new DecimalComma));
    const std::string found = normal_form(mps, by_index);
    std::locale::global(before);
    CHECK(found == usual);
    CHECK_THAT(found, ContainsSubstring("30.5"));
  }
}

TEST_CASE("A fault in an MPS file is named, with its line") {
  const std::vector<Fault> faults{
      {"BOUNDS", "BONDS", "the MPS stream, line 20: the section \"BONDS\" is unknown"},
      {"BOUNDS", "RHS", "line 20: the section RHS is repeated"},
      {"BOUNDS", "SOS", "line 20: special ordered sets"},
      {"ENDATA\n", "", "line 22: the file ends before ENDATA"},
      {"ENDATA\n", "ENDATA\n x\n", "line 24: there is more after ENDATA"},
      {" N  profit", " L  profit", "line 8: ROWS has no row of type N"},
      {" L  third", " L  first", "line 6: the row \"first\" is repeated"},
      {" L  third", " X  third", "line 6: the type of a row"},
      {"lead      fourth", "lead      fifth ", "line 12: the row \"fifth\" is not in ROWS"},
      {"lead      fourth", "lead      third ", R"(line 12: the entry of "lead" in "third" is repeated)"},
      {"follow    fourth", "lead      fourth", "line 15: the column \"lead\" is repeated"},
      {"fourth    2\n", "fourth\n", "line 12: expected a column's name"},
      {"-25", "-2,5", "line 10: \"-2,5\" is not a number; write a decimal point"},
      {"-25", "nan", "line 10: \"nan\" is not a number"},
      {"-25", "inf", "line 10: \"inf\" is not finite"},
      {"'INTEND'", "'INTORG'", "line 16: expected the marker 'INTEND'"},
      {"RHS       third", "OTHER     third", "line 19: this line is of the set \"OTHER\""},
      {"RHS       third", "RHS       first", "line 19: the row \"first\" is repeated"},
      {"fourth    15", "fourth    1e30", "line 19: the row \"fourth\" may not have this infinite"},
      {"follow    5", "follow", "line 22: the number is missing"},
      {"follow    5", "lead      5", "line 22: the bound UP on \"lead\" is repeated"},
      {"follow    5", "other     5", "line 22: the column \"other\" is not in COLUMNS"},
      {"UP BOUND     follow    5", "FX BOUND     lead      5", "line 22: this bound on \"lead\" contradicts"},
      {"UP BOUND     follow    5", "LO BOUND     lead      11", "line 22: no whole number lies within"},
      {"UP BOUND     follow", "SC BOUND     follow", "line 22: semi-continuous"},
      {"NAME", "\x1F\x8B", "it is gzipped"},
      {"third ", "th\x01rd ", "line 11: it holds a control character"}};
  check_faults(faults, mps_samples::mps, with_mps);
  CHECK_THROWS_WITH(bilevel::read_mps("no such.mps", "no such.aux"),
                    ContainsSubstring("no such.mps: there is no such file"));
}

TEST_CASE("A fault in an AUX file is named, with its line") {
  const std::vector<Fault> faults{
      {"OS 1", "@OBJESENSE MAX", "the AUX stream, line 9: the keyword \"@OBJESENSE\" is unknown"},
      {"LO 1", "LO 1 4", R"(line 8: expected a keyword, but found "4" in "LO 1 4")"},
      {"LO 1\n", "", "line 1: this declares 1 of the follower's costs, but the file has 0"},
      {"M 4", "M 2000000000", "line 2: this declares 2000000000 of the follower's rows, but the file has 4"},
      {"M 4", "M -4", "line 2: \"M\" must be followed by a count"},
      {"M 4", "M 4 M 4", "line 2: \"M\" is repeated"},
      {"LR 3", "LR 4", "line 7: there is no row 4: the problem has 4, counted from 0"},
      {"LR 3", "LR 2", "line 7: the row \"2\" is repeated"},
      {"LC 1", "LC folow", "line 3: the column \"folow\" is not in the MPS file"},
      {"OS 1", "OS 2", "line 9: the follower's sense must be"},
      {"OS 1", "", "OS 1 or OS -1, is missing"},
      {"OS 1", "OS", "the file ends where a value must follow \"OS\""},
      {"OS 1", "OS 1 IC 1 IC 1", "the budget IB is missing"},
      {"OS 1", "OS 1 IC 1 IB 1", "there are 1 costs IC, but the MPS file has 2 columns"}};
  check_faults(faults, by_index, with_aux);
  const std::string numbered = replaced(replaced(mps_samples::mps, "lead", "1   "), "follow", "2     ");
  CHECK_THROWS_WITH(mps_samples::read(numbered, "N 1 M 0 LC 1 LO 1 OS 1"),
                    ContainsSubstring("could be indices or names"));
}

TEST_CASE("A file that is cut off is never taken for another problem") {
  const auto require_refused_before = [](const std::string& text, std::size_t end, const auto& read) {
    for (std::size_t length = 0; length < end; ++length)
      REQUIRE_THROWS_AS(read(text.substr(0, length)), std::invalid_argument);
  };
  require_refused_before(mps_samples::mps, mps_samples::mps.size() - 1, with_mps);
  require_refused_before(by_index, by_index.size() - 1, with_aux);
  require_refused_before(in_sections, in_sections.find("\n@NAME"), with_aux);
  const std::string rows_first =
      "@NUMVARS 1 @NUMCONSTRS 1 @CONSTRSBEGIN first @CONSTRSEND @VARSBEGIN follow 12 @VARSEND";
  require_refused_before(rows_first, rows_first.size(), with_aux);
  CHECK_NOTHROW(with_aux(rows_first));
}
