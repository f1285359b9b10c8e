#include <zlib.h>

#include <array>
#include <cstddef>
#include <memory>
#include <stdexcept>
#include <system_error>
#include <utility>

#include <bilevel/io/mps.hpp>
#include <program/files.hpp>

namespace program {

bilevel::detail::io::TextFile read_text(const std::filesystem::path& path) {
  const std::string name = path.string();
  bilevel::detail::io::require_file(path);
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(name.c_str(), "rb"), gzclose);
  if (!file) throw std::invalid_argument(name + ": it cannot be read");
  std::string bytes;
  std::array<char, 65536> chunk{};
  for (int count = 0; (count = gzread(file.get(), chunk.data(), chunk.size())) > 0;)
    bytes.append(chunk.data(), static_cast<std::size_t>(count));
  int error = Z_OK;
  gzerror(file.get(), &error);
  if (error != Z_OK)
    throw std::invalid_argument(name +
                                (error == Z_ERRNO ? ": it cannot be read" : ": its gzip data are cut off or damaged"));
  return {name, std::move(bytes)};
}

std::string stem_of(const std::filesystem::path& path) {
  const bool is_gzipped = bilevel::detail::io::capitals(path.extension().string()) == ".GZ";
  return (is_gzipped ? path.stem() : path).stem().string();
}

std::filesystem::path find_aux(const std::filesystem::path& mps) {
  const std::string stem = (mps.parent_path() / stem_of(mps)).string();
  for (const char* const ending : {".aux", ".txt", ".aux.gz", ".txt.gz", ".AUX", ".TXT"})
    if (std::error_code ignored; std::filesystem::exists(stem + ending, ignored) && mps != stem + ending)
      return stem + ending;
  throw std::invalid_argument("there is neither " + stem + ".aux nor " + stem +
                              ".txt; name the AUX file after the MPS file");
}

}  // namespace program
