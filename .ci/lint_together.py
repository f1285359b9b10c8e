"""Runs clang-tidy on many files as one translation unit.

    lint_together.py BUILD_DIR FILE...

clang-tidy spends nearly all its time inside Eigen and the solver's instantiations, and spends it again for each
translation unit. So one unit takes all files, each in a namespace of its own to keep their local names apart. Files that
cannot go into a namespace need distinct local names.
"""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = re.compile(r'^#include (?:<(.+?)>|"(.+?)")', re.MULTILINE)
# Code that means something else inside another namespace.
NEEDS_GLOBAL_SCOPE = re.compile(r'^(namespace \S+ \{|template <>|extern "C"|struct \w+::)|operator new', re.MULTILINE)


def search_flags(build_dir):
    """The include paths, forced includes and definitions of all the project's targets together."""
    flags = {}
    for entry in json.loads((build_dir / "compile_commands.json").read_text()):
        words = iter(shlex.split(entry["command"]))
        for word in words:
            if word == "-isystem":
                flags[word + next(words)] = None
            elif word.startswith(("-I", "-D", "--include=")) and word != "-DNDEBUG":
                flags[word] = None
    return list(flags)


def translation_unit(files):
    """Headers first, so that their guards keep them out of the namespaces; then source files, global ones last."""
    headers, enclosed, unenclosed = {}, [], []
    for number, file in enumerate(files):
        if file.suffix == ".hpp":
            headers[file] = None
            continue
        text = file.read_text()
        body = f'#include "{file}"  // NOLINT(bugprone-suspicious-include)\n'
        if NEEDS_GLOBAL_SCOPE.search(text):
            unenclosed.append(f"#define main main_{number}  // NOLINT\n{body}#undef main\n")
            continue
        for system, local in INCLUDE.findall(text):
            beside = file.parent / local
            headers[beside.resolve() if beside.is_file() else system or local] = None
        enclosed.append(f"namespace file_{number} {{\n{body}}}\n")
    return "".join(f"#include <{header}>  // NOLINT\n" for header in headers) + "".join(enclosed + unenclosed)


def main():
    build_dir = Path(sys.argv[1])
    unit = build_dir / "all.cpp"
    unit.write_text(translation_unit([Path(name).resolve() for name in sys.argv[2:]]))
    # -w: the other stages see to the compilers' warnings, and a main inside a namespace would draw a false one.
    command = ["clang-tidy-19", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", unit, "--", "-std=c++20", "-w"]
    return subprocess.run(command + search_flags(build_dir), check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
