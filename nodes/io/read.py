"""The read program."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...engine import REQUIRED, Block, Port, Program, Setup, Stream, parameter
from ...engine.errors import Undecided
from ...engine.work import Job, Request, Source
from ..headers import HEADER


class _Catalog:
    def __init__(self, block: Block) -> None:
        self._headers = block.leading_headers()

    def count(self) -> int:
        return len(self._headers)

    def headers(self, start: int, stop: int) -> np.ndarray:
        return self._headers[start:stop]


class Read(Program):
    """Read traces from a SEG-Y or SU file."""

    name = "read"
    outputs = (Port(1, "data"),)
    in_history = False

    path: str = parameter(
        REQUIRED, "The file; - is standard input.", file="read", schemes=("demo",)
    )
    key: str | None = parameter(None, "Header word that defines a record.", shared=True)

    def plan(self, setup: Setup) -> Source:
        if self.path.startswith("demo:"):
            from ._demo import demo_source

            return demo_source(self.path.removeprefix("demo:"), setup)
        if self.path == "-" and setup.checking:
            raise Undecided
        raw = (
            np.frombuffer(sys.stdin.buffer.read(), "u1")
            if self.path == "-"
            else np.fromfile(self.path, "u1")
        )
        is_segy = (
            len(raw) > 3600
            and raw[3224] == 0
            and raw[3225] in (1, 5)
            and raw[0] in (0xC3, 0x43, 0x40)
        )
        body = raw[3600:] if is_segy else raw
        for order in "><":
            header = body[:240].view(HEADER.newbyteorder(order))[0]
            if len(body) % (240 + 4 * int(header["ns"])) == 0:
                break
        rows = body.view(
            [("h", HEADER.newbyteorder(order)), ("s", order + "f4", int(header["ns"]))]
        )
        samples, headers = rows["s"], rows["h"].astype(HEADER)
        if is_segy and raw[3225] == 1:
            bits = samples.view(">u4").astype(np.int64)
            samples = (bits & 0xFFFFFF) * 16.0 ** ((bits >> 24 & 127) - 70) * (1 - 2 * (bits >> 31))
        keys = headers[self.key or ("cdp" if headers["offset"].any() else "tracl")]
        bounds = np.r_[0, np.flatnonzero(np.diff(keys)) + 1, len(keys)]
        block = Block(samples, headers, bounds)
        stream = Stream(
            samples=samples.shape[1],
            interval=header["dt"] / 1000,
            first=float(header["delrt"]),
            header_type=HEADER,
            origin={"format": "segy" if is_segy else "su"},
        )

        def jobs(request: Request) -> Iterator[Job]:
            positions = request.span.positions(block.records)
            size = max(1, request.block_bytes * block.records // block.nbytes)
            for start in positions[::size]:
                yield partial(dict, {1: block.part(start, min(start + size, positions.stop))})

        return Source({1: stream}, jobs, _Catalog(block), block.traces)
