"""Measures the tables of docs/choosing-a-q-method.md: python -m tests.benchmarks.q_methods"""

import numpy as np

from gatherflow.nodes.attenuation import estimate_q
from tests.benchmarks import tables
from tests.nodes.attenuation.attenuated import dense, flat, ricker, spikes, synthetic, with_noise
from tests.support import run_program, traces

SOURCES = {"flat": flat, "Ricker": ricker(30)}
REFERENCE = {"reference": (200, 600)}
METHODS = {
    "default": {},
    "`-L2`": {"fit": "l2"},
    "`-M`": {"spectrum": "burg"},
    "`--reference`": REFERENCE,
    "`--reference -L2`": {**REFERENCE, "fit": "l2"},
    "`--reference -M`": {**REFERENCE, "spectrum": "burg"},
    "`--auto-reference`": {"auto_reference": 400},
}
MIXES = (1, 21, 201)
TIMES = slice(250, 626)
"""1 to 2.5 s."""
NULL = -1.0


def table(heading, rows):
    tables.table(*heading)
    for cells in rows:
        tables.row(*cells)


def estimate(data, **settings):
    return estimate_q(data, 4, position="centre", null=NULL, **settings)


def summary(q, truth):
    """The median Q and the median size of the error. A null counts as an infinite Q."""
    q = np.where(q == NULL, np.inf, q)
    error = np.median(np.abs(q / truth - 1))
    return f"{np.median(q):.0f} ({error:.0%})" if np.isfinite(error) else "null"


def isolated_events():
    events = np.arange(400, 2001, 400)
    rows = []
    for method in list(METHODS)[:5]:
        for name, source in SOURCES.items():
            cells = []
            for q in (50, 100, 200):
                found = estimate(synthetic(spikes(events), q, source), **METHODS[method])[0]
                errors = found[events[int("reference" in method) :] // 4] / q - 1
                cells.append(f"{errors[np.abs(errors).argmax()]:+.0%}")
            rows.append([method, name, *cells])
    table(["Method", "Source", "Q = 50", "Q = 100", "Q = 200"], rows)


def dense_section(q, source, noise=0.0, count=2200):
    return with_noise(synthetic(dense(count, seed=q), q, source), noise)


def dense_reflectivity():
    rows = []
    for name, source in SOURCES.items():
        sections = [dense_section(100, source, noise) for noise in (0, 0.1, 0.3)]
        for method, settings in METHODS.items():
            cases = [(sections[0], mix) for mix in MIXES] + [(data, 201) for data in sections[1:]]
            cells = [
                summary(estimate(data, mix=mix, **settings)[100:-100, TIMES], 100)
                for data, mix in cases
            ]
            rows.append([name, method, *cells])
    noisy = ["mix 201, noise 10%", "mix 201, noise 30%"]
    table(["Source", "Method", *(f"mix {mix}" for mix in MIXES), *noisy], rows)


def by_true_q():
    rows = []
    for q in (50, 100, 200):
        data = dense_section(q, SOURCES["Ricker"])
        cases = [{"mix": 201}, *({"mix": mix, **REFERENCE} for mix in MIXES)]
        rows.append([q, *(summary(estimate(data, **c)[100:-100, TIMES], q) for c in cases)])
    table(["True Q", "default, mix 201", *(f"`--reference`, mix {mix}" for mix in MIXES)], rows)


def coverage(data, **settings):
    """How often the true 1/Q of 0.01 lies within one and within two reported errors."""
    section = traces(data[:, None])
    q, error = (
        run_program("qest", section, port=port, cen=True, null=NULL, **settings).samples
        for port in (1, 5)
    )
    q, error = q[100:-100, TIMES], error[100:-100, TIMES]
    misses = np.abs(1 / q[q > 0] - 0.01) / error[q > 0]
    return f"{np.mean(misses < 1):.0%}, {np.mean(misses < 2):.0%}"


def error_bars():
    flat_source, clean = (dense_section(100, source, count=4200) for source in SOURCES.values())
    noisy = dense_section(100, SOURCES["Ricker"], 0.3, count=4200)
    alike = np.repeat(clean[:42], 100, axis=0)
    cases = [
        ("`--reference`", "Ricker", clean, REFERENCE),
        ("`--reference -L2`", "Ricker", clean, METHODS["`--reference -L2`"]),
        ("`--reference -M`", "Ricker", clean, METHODS["`--reference -M`"]),
        ("`--auto-reference`", "Ricker", clean, METHODS["`--auto-reference`"]),
        ("`--reference`", "Ricker, each trace repeated 100 times", alike, REFERENCE),
        ("`--reference`", "Ricker, noise 30%", noisy, REFERENCE),
        ("default", "flat", flat_source, {}),
        ("default", "Ricker", clean, {}),
    ]
    rows = [
        [method, name, *(coverage(data, mix=mix, **settings) for mix in MIXES)]
        for method, name, data, settings in cases
    ]
    table(["Method", "Data", *(f"mix {mix}" for mix in MIXES)], rows)


if __name__ == "__main__":
    isolated_events()
    by_true_q()
    dense_reflectivity()
    error_bars()
