"""The write program."""

import numpy as np

from ...engine import REQUIRED, Block, Port, Program, Setup, parameter
from ...engine.work import Sink
from ..headers import HEADER


class Write(Program):
    """Write traces to a SEG-Y or SU file."""

    name = "write"
    inputs = (Port(0, "data"),)
    in_history = False

    path: str = parameter(REQUIRED, "The file; - is standard output.", file="write")
    format: str | None = parameter(
        None, "File format.", choices={"segy": "SEG-Y", "su": "Seismic Unix"}, shared=True
    )

    def plan(self, setup: Setup) -> Sink:
        stream = setup.inputs[0]
        is_segy = self.format == "segy" if self.format else self.path.endswith((".sgy", ".segy"))
        order = ">" if is_segy else "="
        row = np.dtype([("h", HEADER.newbyteorder(order)), ("s", order + "f4", stream.samples)])
        binary = np.zeros(200, ">u2")
        binary[[8, 10, 12, 150, 151]] = round(stream.interval * 1000), stream.samples, 5, 256, 1
        header = "C 1".ljust(3200).encode("cp037") + binary.tobytes() if is_segy else b""

        def encode(block: Block) -> bytes:
            rows = np.empty(block.traces, row)
            rows["h"], rows["s"] = block.headers[list(HEADER.names)], block.samples
            rows["h"]["ns"], rows["h"]["dt"] = stream.samples, binary[8]
            rows["h"]["delrt"] = stream.first
            return rows.tobytes()

        return Sink(self.path, encode, lambda totals, final: header)
