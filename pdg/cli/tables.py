"""The table that each command closes with."""

from pathlib import Path
from typing import Any

from pdg.cli.console import Console, number
from pdg.errors import counted


def closing(console: Console, summary: dict[str, Any], directory: Path | None) -> None:
    header, rows = ["variable", "L2 error", "Linf error", "min", "max", "integral", "its change"], []
    for name, extent in summary["range"].items():
        errors, integral = summary["errors"].get(name, {}), summary["integrals"][name]
        rows.append(
            [name, number(errors.get("l2")), number(errors.get("linf")), *(number(v, ".5g") for v in extent.values())]
        )
        rows[-1] += [number(integral["end"], ".6g"), number(integral["end"] - integral["start"], ".1e")]
    shown = [k for k in range(len(header)) if summary["errors"] or k not in (1, 2)]
    console.table([header[k] for k in shown], [[row[k] for k in shown] for row in rows])
    if summary["measures"]:
        console.table(["measure", "value"], [[name, number(v, ".6g")] for name, v in summary["measures"].items()])
    seconds = summary["seconds"]
    stepping = (
        f"t = {summary['time']:.6g} after {summary['steps']:,} steps: {seconds['stepping']:.2f} s of stepping"
        f" ({summary['ns_per_node_stage']:,.1f} ns per node and stage)"
    )
    if seconds["adapting"]:
        stepping += f", {seconds['adapting']:.2f} s of adapting (to {summary['cells']:,} cells)"
    if "residual" in summary:
        stepping = (
            f"{'Steady' if summary['converged'] else 'Stopped'} after {counted(summary['steps'], 'iteration')}, with a"
            f" residual of {summary['residual']:.2g}: {seconds['stepping']:.2f} s of solving"
        )
    console.show(
        f"{stepping}, {seconds['setup'] + seconds['compile']:.2f} s of set-up, {seconds['output']:.2f} s of output."
    )
    console.show(f"Results are in {directory}")


def check(console: Console, report: dict[str, Any]) -> None:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in report["elements"].items())
    boundaries = [f"{b['name']}: {b['condition']}, {b['faces']:,} faces" for b in report["boundaries"]] or ["none"]
    rows = [
        ["cells", f"{report['cells']:,} ({kinds}; {report['curved_cells']:,} not affine)"],
        ["nodes", f"{report['nodes']:,}, each with {', '.join(report['variables'])}"],
        *(["" if k else "boundaries", text] for k, text in enumerate(boundaries)),
        *(["" if k else "regions", f"{r['name']}: {r['cells']:,} cells"] for k, r in enumerate(report["regions"])),
        *([["layer", f"{report['layer_cells']:,} cells"]] if report["layer_cells"] else []),
        *([["adapt", "these figures are of the mesh at the start"]] if report["adapts"] else []),
        *_steps(report),
        ["memory", f"about {report['memory_mb']:,.0f} MB on the largest of {report['ranks']} rank(s)"],
        ["output", f"{report['snapshots']:,} snapshots of {report['snapshot_mb']:,.2f} MB in {report['directory']}"],
    ]
    console.table(["valid", report["case"]], rows, labels=2)


def _steps(report: dict[str, Any]) -> list[list[str]]:
    if report["dt"] is None:
        return [["iterations", f"at most {report['steps']:,}"]]
    dt, steps = f"{report['dt']:.6g}", f"{report['steps']:,}"
    return [
        ["step", f"{dt} at first" if report["dt_varies"] else dt],
        *([["set by", report["stiffest_cell"]["text"]]] if report["stiffest_cell"] else []),
        ["steps", f"about {steps}" if report["dt_varies"] else steps],
    ]


def convergence(console: Console, study: dict[str, Any], in_degree: bool) -> None:
    names, word = list(study["rows"][0]["errors"]), "rate" if in_degree else "order"
    shown = ("l2", "linf") if len(names) <= 2 else ("l2",)
    norms = [(name, norm) for name in names for norm in shown]
    header = [title for name, norm in norms for title in (f"{norm.capitalize()} {name}", word)]
    rows = [
        [row["cells"], row["degree"] if isinstance(row["degree"], int) else "mixed"]
        + [
            c
            for name, norm in norms
            for c in (number(row["errors"][name][norm]), number(row["orders"][name][norm], ".2f"))
        ]
        for row in study["rows"]
    ]
    console.table(["cells", "degree", *header], rows, labels=0)
    if in_degree:
        console.show("The error falls like exp(-rate × degree).")


def comparison(console: Console, study: dict[str, Any]) -> None:
    keys = list(study["rows"][0]["settings"])
    done = [row for row in study["rows"] if "failure" not in row]
    errors, first = list(done[0]["errors"]) if done else [], next(iter(done[0]["range"])) if done else ""
    measures = list(dict.fromkeys(name for row in done for name in row["measures"]))
    rows = []
    for row in study["rows"]:
        cells: list[object] = ["failed", *[None] * (len(errors) + len(measures) + 4)]
        if "failure" not in row:
            cells = [
                f"{row['nodes']:,}",
                f"{row['steps']:,}",
                *(number(row["errors"].get(name, {}).get("l2")) for name in errors),
                *(number(row["measures"].get(name), ".6g") for name in measures),
                *(number(row["range"].get(first, {}).get(end), ".4f") for end in ("min", "max")),
                f"{row['seconds']:.3f}",
            ]
        rows.append([*row["settings"].values(), *cells])
    header = [*keys, "nodes", "steps", *(f"L2 {name}" for name in errors), *measures]
    console.table([*header, f"min {first}", f"max {first}", "seconds"], rows, labels=len(keys))


def stability(console: Console, report: dict[str, Any]) -> None:
    limit = report["max_dt"]
    courant = f" (Courant number {report['max_cfl']:.4g})" if report["max_cfl"] else ""
    share = f", which is {report['dt'] / limit:.3g} of max_dt" if limit else ""
    rows = [
        ["eigenvalues", f"{report['eigenvalues']:,} of {report['unknowns']:,}"],
        ["spectral radius", f"{report['spectral_radius']:.6g}"],
        ["largest real part", f"{report['max_real_part']:.3g}"],
        ["max_dt", "none: any step is stable" if limit is None else f"{limit:.6g}{courant}"],
        ["limited by", report["limited_by"]],
        ["the case's step", f"{report['dt']:.6g}{share}"],
    ]
    console.table(["integrator", report["integrator"]], rows, labels=2)
