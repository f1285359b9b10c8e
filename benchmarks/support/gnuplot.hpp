// Line charts as SVG, drawn by gnuplot, with their data as CSV.

#pragma once

#include <fmt/core.h>
#include <fmt/os.h>

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bench {

struct Series {
  std::string name;
  std::vector<std::pair<double, double>> points{};  ///< One that is not finite is listed, but not drawn.
};

struct Chart {
  std::string name;  ///< Of its files.
  std::string title, x_label, y_label;
  std::string style = "lines";  ///< gnuplot's: "steps", "linespoints".
  std::string settings{};       ///< More commands, such as "set logscale x".
  std::vector<Series> series{};
};

/// A gnuplot string in which no character is special.
inline std::string gnuplot_string(std::string_view text) {
  std::string result = "'";
  for (const char letter : text) {
    if (letter == '\n') throw std::invalid_argument(fmt::format("gnuplot takes no line break, as in {}", text));
    result.append(letter == '\'' ? 2 : 1, letter);
  }
  return result + "'";
}

inline std::string gnuplot_script(const Chart& chart, const std::filesystem::path& svg) {
  // Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes keep coinciding lines visible.
  constexpr std::array colours{"#0072B2", "#E69F00", "#009E73", "#000000", "#D55E00", "#CC79A7", "#56B4E9"};
  constexpr std::array dashes{"solid", "(6, 4)", "(2, 3)", "solid", "(8, 3, 2, 3)"};

  std::string script = fmt::format(
      "set encoding utf8\n"
      "set terminal svg size 720,400 font 'sans-serif,13' noenhanced background 'white'\n"
      "set output {}\nset title {}\nset xlabel {}\nset ylabel {}\n"
      "set key top left Left reverse spacing 1.2\nset grid linetype 1 linecolor '#E4E4E4'\nset tics nomirror\n{}\n",
      gnuplot_string(std::filesystem::absolute(svg).string()), gnuplot_string(chart.title),
      gnuplot_string(chart.x_label), gnuplot_string(chart.y_label), chart.settings);
  std::string plot;
  for (std::size_t i = 0; i < chart.series.size(); ++i) {
    script += fmt::format("$series{} << END\n", i);
    for (const auto& [x, y] : chart.series[i].points)
      if (std::isfinite(x) && std::isfinite(y)) script += fmt::format("{} {}\n", x, y);
    script += "END\n";
    plot += fmt::format("{} $series{} with {} linewidth 2 linecolor '{}' dashtype {} title {}", i == 0 ? "plot" : ",",
                        i, chart.style, colours[i % colours.size()], dashes[i % dashes.size()],
                        gnuplot_string(chart.series[i].name));
  }
  return script + plot + '\n';
}

/// Writes NAME.csv.
inline void write_data(const Chart& chart, const std::filesystem::path& folder) {
  auto file = fmt::output_file((folder / (chart.name + ".csv")).string());
  file.print("series,\"{}\",\"{}\"\n", chart.x_label, chart.y_label);
  for (const Series& series : chart.series)
    for (const auto& [x, y] : series.points) file.print("\"{}\",{},{}\n", series.name, x, y);
}

/// Writes NAME.svg. Throws std::runtime_error if gnuplot is missing or fails.
inline void draw(const Chart& chart, const std::filesystem::path& folder) {
  const std::filesystem::path svg = folder / (chart.name + ".svg");
  const std::string script = gnuplot_script(chart, svg);
  // If gnuplot fails, cat takes the rest of the script, so that no broken pipe ends this program.
  std::FILE* const pipe = popen("gnuplot --default-settings || { cat >/dev/null; exit 1; }", "w");
  const bool written = pipe != nullptr && std::fputs(script.c_str(), pipe) >= 0;
  if (pipe == nullptr || pclose(pipe) != 0 || !written)
    throw std::runtime_error(fmt::format("gnuplot (Debian's gnuplot-nox) could not draw {}", svg.string()));
}

}  // namespace bench
