"""Fuzzes one of our parsers with atheris, which must be installed.

    python -m tests.benchmarks.fuzz_formats TARGET FOLDER -max_total_time=180

The targets are segy, su, usp and detect, and those in `fuzz_text.py`. The folder keeps the corpus,
and any input that raises more than a clear error. Given such a file in place of the option, it
repeats the failure.
"""

import sys
import warnings
from pathlib import Path

import atheris

ROOT = Path(__file__).parents[2]


def modules_with_kernels():
    """numba cannot compile instrumented code."""
    return [
        ".".join(("gatherflow", *path.relative_to(ROOT).with_suffix("").parts))
        for path in ROOT.glob("nodes/**/*.py")
        if "@kernel" in path.read_text("utf-8")
    ]


def targets():
    """For each: its valid inputs, and a function that tries a file."""
    from tests.benchmarks.fuzz_text import TEXT_TARGETS
    from tests.nodes.io.mutation import BEGINNINGS, VALID, read_and_write

    def attempt(path):
        size = path.stat().st_size
        read_and_write(path, salvage=size % 2 == 1, align=size % 5 == 1)

    binary = {name: (seeds, attempt) for name, seeds in (VALID | {"detect": BEGINNINGS}).items()}
    return binary | TEXT_TARGETS


def main():
    program, name, folder, *options = sys.argv
    corpus, trial = Path(folder) / "corpus", Path(folder) / "trial"
    corpus.mkdir(parents=True, exist_ok=True)
    with atheris.instrument_imports(include=["gatherflow"], exclude=modules_with_kernels()):
        seeds, attempt = targets()[name]
        for number, content in enumerate(seeds):
            (corpus / f"valid{number}").write_bytes(content)
            attempt(corpus / f"valid{number}")
    warnings.simplefilter("error")

    def try_content(content):
        trial.write_bytes(content)
        attempt(trial)

    inputs = [] if any(Path(option).is_file() for option in options) else [str(corpus)]
    limits = ["-timeout=30", "-rss_limit_mb=1500", f"-artifact_prefix={folder}/"]
    atheris.Setup([program, *inputs, *limits, *options], try_content)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
