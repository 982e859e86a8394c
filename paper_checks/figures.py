"""Figures with their numbers beside them as CSV."""

import csv
import math

from matplotlib.figure import Figure

KS = range(1, 11)
DIMENSIONS = range(1, 11)
LINES = ("-", "--", ":")
_LOOKS = ({"color": "#0072B2", "marker": "o"}, {"color": "#D55E00", "marker": "x"})


class Plate:
    """One figure. Each curve goes to its panel and to the table."""

    def __init__(self, number, caption, columns, rows=1):
        self.number, self.records = number, []
        self.figure = Figure(figsize=(max(6.4, 4.6 * columns), 3.9 * rows), layout="constrained")
        self.figure.suptitle(f"Figure {number}. {caption}", fontsize=11)
        self.panels = self.figure.subplots(rows, columns, squeeze=False).ravel()

    def panel(self, index, title, xlabel, ylabel):
        self.ax = self.panels[index]
        self.ax.set(title=title, xlabel=xlabel, ylabel=ylabel)

    def curve(self, label, xs, ys, sampler=0, line="-"):
        ax, marks = self.ax, 4.5 * (len(xs) <= 20)
        ax.plot(
            xs,
            ys,
            **_LOOKS[sampler],
            linestyle=line,
            markersize=marks,
            linewidth=1.8 - 0.7 * sampler,
            label=label,
        )
        ax.legend(fontsize=8)
        names = (ax.get_title(), label, ax.get_xlabel(), ax.get_ylabel())
        self.records += [(*names, x, y) for x, y in zip(xs, ys, strict=True)]

    def save(self, options):
        options.output.mkdir(parents=True, exist_ok=True)
        path = options.output / f"figure_{self.number}"
        self.figure.savefig(path.with_suffix(".png"), dpi=90)
        with path.with_suffix(".csv").open("w", newline="", encoding="utf-8") as table:
            header = ("panel", "curve", "x_name", "y_name", "x", "y")
            csv.writer(table).writerows([header, *self.records])


def thinned(gap, k):
    """Return the gap of k steps."""
    return -math.expm1(k * math.log1p(-gap))


def log_mixing_time(gap):
    """Return the logarithm of the n at which rate ** n is 0.01."""
    return math.log(math.log(0.01) / math.log1p(-gap))


def against_k(plate, index, title, build):
    """Draw MTM-IS(k) and k steps of IMH, and return their gaps."""
    tries = [build(k).gap() for k in KS]
    steps = [thinned(tries[0], k) for k in KS]
    tiny = max(steps) < 1e-3  # such a rate would be a flat line at 1
    plate.panel(index, title, "k", "gap = 1 - rate" if tiny else "rate")
    for sampler, (label, gaps) in enumerate([("MTM-IS(k)", tries), ("k steps of IMH", steps)]):
        plate.curve(label, KS, gaps if tiny else [1 - gap for gap in gaps], sampler, LINES[sampler])
    return tries, steps


def never_faster(tries, steps):
    return all(a <= b * (1 + 1e-12) for a, b in zip(tries, steps, strict=True))


def against_dimension(plate, panels, gaps, k, suffix="", line="-"):
    """Draw rates and mixing times from ``gaps(d, k)``, and return both samplers' gaps."""
    tries = [gaps(d, k) for d in DIMENSIONS]
    steps = [thinned(gaps(d, 1), k) for d in DIMENSIONS]
    views = [("rate", lambda gap: 1 - gap), ("log mixing time to 0.01", log_mixing_time)]
    for index, (name, view) in zip(panels, views, strict=True):
        plate.panel(index, name, "dimension d", name)
        for sampler, (label, values) in enumerate(
            [(f"MTM-IS({k})", tries), (f"{k} steps of IMH", steps)]
        ):
            plate.curve(label + suffix, DIMENSIONS, list(map(view, values)), sampler, line)
    return tries, steps
