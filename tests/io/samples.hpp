#pragma once

#include <sstream>
#include <string>
#include <string_view>

#include <bilevel/io/mps.hpp>

#include "support/catch.hpp"

namespace mps_samples {

// The example of Moore and Bard (1990). Its optimum is F = -22, at x = 2 and y = 2.
inline const std::string mps = R"(NAME          example
ROWS
 N  profit
 L  first
 L  second
 L  third
 G  fourth
COLUMNS
    M1        'MARKER'                 'INTORG'
    lead      profit    -1             first     -25
    lead      second    1              third     2
    lead      fourth    2
    follow    profit    -10            first     20
    follow    second    2              third     -1
    follow    fourth    10
    M2        'MARKER'                 'INTEND'
RHS
    RHS       first     30             second    10
    RHS       third     15             fourth    15
BOUNDS
 UP BOUND     lead      10
 UP BOUND     follow    5
ENDATA
)";

inline const std::string by_index = "N 1\nM 4\nLC 1\nLR 0\nLR 1\nLR 2\nLR 3\nLO 1\nOS 1\n";

inline const std::string in_sections =
    "@NUMVARS\n1\n@NUMCONSTRS\n4\n@VARSBEGIN\nfollow 1.\n@VARSEND\n@CONSTRSBEGIN\nfirst\nsecond\nthird\nfourth\n"
    "@CONSTRSEND\n@NAME\nMoore and Bard\n@MPS\nstale.mps\n";

// A follower alone, with every section and most types of bound.
inline const std::string all_sections = R"(* A comment
NAME
OBJSENSE
    MAX
ROWS
 L  l
 N  value
 G  g
 N  spare
 E  up
 E  down
COLUMNS
 a value 1 l 1
 a spare 9 g 1
 b up 1 down 1
 c value 0
 d value 0
 e value 0
 f value 0
 m 'MARKER' 'INTORG'
 g value 0
 h value 0
 m 'MARKER' 'INTEND'
 i value 0
RHS
 value -7 l 4
 g 1 up 2
 down 3 spare 1
RANGES
 l -2 g -5
 up 4 down -4
BOUNDS
 UP a -1
 MI b
 FX c 2.5
 FR d
 LI e -2
 BV f 1.
 LO h 3
 UP i 1e30
ENDATA
)";

/// All occurrences, of which there must be one.
inline std::string replaced(std::string text, std::string_view old, std::string_view fresh) {
  REQUIRE(text.find(old) != std::string::npos);
  for (std::size_t at = 0; (at = text.find(old, at)) != std::string::npos; at += fresh.size())
    text.replace(at, old.size(), fresh);
  return text;
}

inline bilevel::NamedProblem read(const std::string& mps_text, const std::string& aux_text) {
  std::istringstream first(mps_text), second(aux_text);
  return bilevel::read_mps(first, second);
}

/// The same for two pairs of files if they hold the same problem, whatever their names.
inline std::string normal_form(const std::string& mps_text, const std::string& aux_text) {
  const bilevel::NamedProblem named = read(mps_text, aux_text);
  bilevel::detail::io::Instance instance = bilevel::detail::io::pair_to_write(named.problem());
  instance.row_names = {};
  for (int i = 0; i < instance.program.row_count(); ++i) instance.row_names.add(std::to_string(i));
  return bilevel::detail::io::MpsWriter(instance).text() + bilevel::detail::io::aux_text(instance);
}

}  // namespace mps_samples
