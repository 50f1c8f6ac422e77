"""Measures and draws for docs/angles.md and the pages of angst, attsel and modsel.

Run `python -m tests.benchmarks.avo_figures`.
"""

import os
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from gatherflow.nodes.avo import angle_field
from tests.flows.well_truth import NAMES, qsi_log, recovered
from tests.nodes.avo import reference as ref
from tests.nodes.avo import test_attsel as trials
from tests.support import ROOT, run_program

TIMES = 4.0 * np.arange(900)
OFFSETS = np.arange(0, 6001, 50)


def report(name, values, form):
    print(f"| {name} | {' | '.join(format(value, form) for value in values)} |")


def measure_angles():
    print("Largest error in degrees of modes 0 to 3")
    rms, depths = ref.linear_earth(1500, 0.6, TIMES)
    some = np.arange(5, len(TIMES), 13)
    linear = [(rms, ref.circular_angles(OFFSETS, 1500, 0.6, depths)[0][:, some])]
    models = []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        bases = np.cumsum(rng.choice([1, 3, 20, 100, 200], 20))
        speeds = np.linspace(1800, 4000, 21) * rng.uniform(0.75, 1.25, 21)
        interval = speeds[bases.searchsorted(np.arange(len(TIMES)))]
        models.append(
            (ref.rms_of(interval, TIMES), ref.exact_angles(OFFSETS, interval, TIMES, some))
        )
    for name, cases in (("linear", linear), ("blocky", models)):
        for limit in (30, 50, 80):
            errors = [
                max(
                    np.abs(angle_field(OFFSETS, TIMES, v, mode=mode)[:, some] - exact)[
                        exact < limit
                    ].max()
                    for v, exact in cases
                )
                for mode in range(4)
            ]
            report(f"{name}, below {limit}°", errors, ".3f")


def measure_attributes():
    print("RMS error of dVp/Vp, dVs/Vs, dRho/Rho, dK/K and dG/G")
    earths = [ref.BlockyEarth(seed) for seed in range(10)]
    truth = np.hstack([earth.contrasts for earth in earths])

    def contrasts(earth, stacked=False, **params):
        inputs = earth.inputs()
        if stacked:
            inputs[0] = run_program("angst", {0: inputs[0], 3: inputs[3]}, ae=35, **params)
        return run_program("attsel", inputs, ae=35, **params).samples[2:7, earth.bases]

    cases = [{"md": mode} for mode in range(4)]
    cases += [{"md": 2, option: True} for option in ("sa", "as_printed", "stacked")]
    for params in cases:
        found = np.hstack([contrasts(earth, **params) for earth in earths])
        report(params, ref.relative_rms(found, truth), ".1%")

    for robust in (False, True):
        misses, errors = trials.noise_trial(robust=robust)
        report(f"within 2 errors, robust={robust}", (abs(misses) < 2 * errors).mean((0, 2)), ".1%")
    clean = np.linalg.norm(trials.noise_trial()[0])
    for ruin in (None, trials.bursts, trials.reversed_and_loud):
        sizes = [np.linalg.norm(trials.noise_trial(ruin, robust=on)[0]) for on in (False, True)]
        report(f"plain and robust error, {ruin and ruin.__name__}", np.divide(sizes, clean), ".2f")


def panels(count):
    figure, axes = plt.subplots(1, count, figsize=(9.6, 4), sharey=True, layout="constrained")
    axes[0].set_ylabel("Time (ms)")
    return figure, axes


def show(axes, samples, across, label, title, clip):
    extent = across[0], across[-1], 4 * samples.shape[1], 0
    image = axes.imshow(samples.T, "RdBu_r", vmin=-clip, vmax=clip, aspect="auto", extent=extent)
    axes.set(xlabel=label, title=title, ylim=(2200, 700))
    return image


def save(figure, name):
    figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=85)


def draw():
    raw, velocity = (run_program("read", path=f"demo:{name}") for name in ("gathers", "velocity"))
    inputs = {0: run_program("nmo", {0: raw, 3: velocity}), 3: velocity}
    offsets, cdps = raw.headers["offset"][:60], (1, 100)

    def run(name, **params):
        return run_program(name, inputs, **{"md": 2, **params}).cube

    figure, axes = panels(4)
    for mode, panel in enumerate(axes):
        show(panel, inputs[0].cube[54], offsets, "Offset (m)", f"Mode {mode}", 0.3)
        angles = run("angst", port=5, md=mode)[54].T
        lines = panel.contour(
            offsets, raw.stream.axis, angles, [10, 20, 30, 40], colors="k", linewidths=0.8
        )
        panel.clabel(lines, fmt="%d°", fontsize=8)
    save(figure, "angles")

    figure, axes = panels(3)
    stacks = run("angst", ae=36, ai=12)
    for index, panel in enumerate(axes):
        title = f"{12 * index}-{12 * index + 12}°"
        image = show(panel, stacks[:, index], cdps, "CDP", title, 0.2)
    figure.colorbar(image, label="Amplitude")
    save(figure, "angst")

    figure, axes = panels(4)
    attributes = run("attsel", ae=35)
    for panel, (index, title) in zip(
        axes, {0: "B0", 1: "B1", 5: "ΔK/K", 6: "ΔG/G"}.items(), strict=True
    ):
        clip = np.abs(attributes[:, index, 175:550]).max() * 0.8
        figure.colorbar(show(panel, attributes[:, index], cdps, "CDP", title, clip))
    save(figure, "attsel")

    figure, axes = panels(3)
    inputs[0] = run_program("angst", inputs, md=2, mute=True, start_angle=45, end_angle=90)
    gathers = {"Input": inputs[0].cube, "Fitted": run("modsel"), "-sre": run("modsel", sre=True)}
    for panel, (title, cube) in zip(axes, gathers.items(), strict=True):
        image = show(panel, cube[54], offsets, "Offset (m)", title, 0.1)
    figure.colorbar(image, label="Amplitude")
    save(figure, "modsel")


def measure_and_draw_well(data):
    print("RMS error and correlation of", ", ".join(NAMES))
    log = qsi_log(data / "wells/qsiwell2.csv")
    for name, density in (("Gardner's", 0.31 * log[:, 1] ** 0.25), ("logged", log[:, 3])):
        with tempfile.TemporaryDirectory() as folder:
            times, truth, found = recovered(np.c_[log[:, :3], density], Path(folder))
        report(f"{name} density", ref.relative_rms(found, truth), ".0%")
    report("correlation", np.diag(np.corrcoef(found, truth), 7), ".2f")
    figure, axes = panels(7)
    for panel, name, exact, estimate in zip(axes, NAMES, truth, found, strict=True):
        panel.plot(exact, times, "k", label="log")
        panel.plot(estimate, times, "tab:red", linewidth=1, label="attsel")
        panel.set(title=name, ylim=times[[-1, 0]])
        panel.locator_params(axis="x", nbins=2)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    save(figure, "well")


if __name__ == "__main__":
    measure_angles()
    measure_attributes()
    draw()
    if folder := os.environ.get("GATHERFLOW_TEST_DATA"):
        measure_and_draw_well(Path(folder))
