"""Safe outputs: written under a temporary name, and renamed only when the whole run succeeds."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from .block import Block
from .errors import DataError, OutputClosed
from .work import Sink, Totals


class Output:
    """One sink's file. Pipes and devices are written directly, as they cannot be renamed."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink
        self.totals = Totals()
        # A link stays a link: the file that it points at is replaced.
        self._final = Path(os.path.realpath(sink.path))
        self._is_direct = sink.path == "-" or (
            os.path.exists(sink.path) and not os.path.isfile(sink.path)
        )
        self._partial = self._final.with_name(
            f".{self._final.name[:50]}.{os.urandom(4).hex()}.partial"
        )
        self._made_folders: list[Path] = []
        self._file: BinaryIO | None = None
        self._is_discarded = False

    def write(self, block: Block) -> None:
        self.append(self.sink.encode(block), Totals.of(block))

    def append(self, content: bytes | memoryview, totals: Totals) -> None:
        """Add encoded records, whose size is `totals`."""
        before, self.totals = self.totals, self.totals + totals
        folds = self.totals.least_fold, self.totals.most_fold
        if folds != (before.least_fold, before.most_fold):
            header = self.sink.header(self.totals, False)
            if not before.records:
                self._send(header)
        self._send(content)

    def finish(self) -> None:
        """Complete the file, still under its temporary name."""
        if self._file is None:
            raise DataError(f"No records arrived to write to {self._name}.")
        with self._named_errors():
            if not self._is_direct:
                self._file.seek(0)
                self._send(self.sink.header(self.totals, True))
            self._file.close()

    def commit(self) -> None:
        if not self._is_direct:
            with self._named_errors():
                if self._final.exists():
                    shutil.copymode(self._final, self._partial)
                os.replace(self._partial, self._final)

    def discard(self) -> None:
        self._is_discarded = True
        if self._is_direct:
            return
        with contextlib.suppress(OSError):
            if self._file:
                self._file.close()
        with contextlib.suppress(OSError):
            self._partial.unlink()

    @property
    def _name(self) -> str:
        return "standard output" if self.sink.path == "-" else self.sink.path

    def _send(self, content: bytes | memoryview) -> None:
        with self._named_errors():
            file = self._file or self._open()
            rest = memoryview(content).cast("B") if len(content) else memoryview(b"")
            while rest:
                rest = rest[file.write(rest) :]

    def _open(self) -> BinaryIO:
        if self._is_discarded:
            raise OSError(errno.ECANCELED, "the run was stopped")
        if self.sink.path == "-":
            if os.isatty(1):
                raise DataError("Traces are not for a terminal. Name a file, or use a pipe.")
            self._file = open(1, "wb", buffering=0, closefd=False)  # noqa: SIM115
        elif self._is_direct:
            self._file = open(self.sink.path, "wb", buffering=0)  # noqa: SIM115
        else:
            self._made_folders = [folder for folder in self._final.parents if not folder.exists()]
            self._final.parent.mkdir(parents=True, exist_ok=True)
            self._file = open(self._partial, "xb", buffering=0)  # noqa: SIM115
        return self._file

    @contextlib.contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise OutputClosed(f"The reader of {self._name} has closed it.") from None
        except OSError as error:
            raise DataError(f"Cannot write {self._name}: {error.strerror}.") from error


def discard_all(outputs: Sequence[Output]) -> None:
    """Remove the temporary files, and the folders that were made for them."""
    for output in outputs:
        output.discard()
    folders = {folder for output in outputs for folder in output._made_folders}
    for folder in sorted(folders, reverse=True):
        with contextlib.suppress(OSError):
            folder.rmdir()
