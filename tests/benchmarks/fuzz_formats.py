"""Fuzzes the readers and writers with atheris, which must be installed.

    python -m tests.benchmarks.fuzz_formats segy|su|usp FOLDER -max_total_time=300

The folder keeps the corpus, and any input that raises more than a clear error.
"""

import sys
import warnings
from pathlib import Path

import atheris


def main():
    with atheris.instrument_imports(include=["gatherflow"]):
        from tests.nodes.io.mutation import VALID, read_and_write

    program, file_format, folder, *options = sys.argv
    corpus, trial = Path(folder) / "corpus", Path(folder) / "trial"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, content in enumerate(VALID[file_format]):
        (corpus / f"valid{number}").write_bytes(content)
        read_and_write(corpus / f"valid{number}")
    warnings.simplefilter("error")

    def attempt(content):
        trial.write_bytes(content)
        read_and_write(trial, salvage=len(content) % 2 == 1)

    limits = ["-timeout=20", "-rss_limit_mb=1500", f"-artifact_prefix={folder}/"]
    atheris.Setup([program, str(corpus), *limits, *options], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
