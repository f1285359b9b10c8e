#pragma once

#include <filesystem>
#include <string>

#include <bilevel/io/text_file.hpp>

namespace program {

/// The text of a file, gzipped or not.
bilevel::detail::io::TextFile read_text(const std::filesystem::path& path);

/// A file's name less its extension, and less .gz.
std::string stem_of(const std::filesystem::path& path);

/// The AUX file that lies beside an MPS file.
std::filesystem::path find_aux(const std::filesystem::path& mps);

}  // namespace program
