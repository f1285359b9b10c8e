"""Runs clang-tidy on many files as two translation units.

    lint_in_batches.py BUILD_DIR JOBS FILE...

clang-tidy spends nearly all its time inside Eigen and the solver's instantiations, and spends it again for each
translation unit. So one unit takes many files, each in a namespace of its own to keep their local names apart.
"""

import json
import re
import shlex
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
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


def batch_name(file):
    """Two units of about equal cost. Files that cannot go into a namespace need distinct local names within theirs."""
    return "tests" if file.relative_to(ROOT).parts[0] == "tests" else "programs"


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


def lint(unit, flags):
    start = time.monotonic()
    # -w: the other stages see to the compilers' warnings, and a main inside a namespace would draw a false one.
    command = ["clang-tidy-19", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", unit, "--", "-std=c++20", "-w"]
    run = subprocess.run(command + flags, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    findings = re.sub(r"^\d+ warnings? generated\.\n", "", run.stdout, flags=re.MULTILINE)
    print(f"{findings}{unit.stem}: {time.monotonic() - start:.0f} s", flush=True)
    return run.returncode == 0


def main():
    build_dir, jobs = Path(sys.argv[1]), int(sys.argv[2])
    batches = defaultdict(list)
    for file in (Path(name).resolve() for name in sys.argv[3:]):
        batches[batch_name(file)].append(file)

    units = []
    for name, files in batches.items():
        units.append(build_dir / f"{name}.cpp")
        units[-1].write_text(translation_unit(files))

    flags = search_flags(build_dir)
    with ThreadPoolExecutor(jobs) as pool:
        return 0 if all(list(pool.map(lambda unit: lint(unit, flags), units))) else 1


if __name__ == "__main__":
    sys.exit(main())
