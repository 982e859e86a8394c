"""The planted errors. Each replaces a text that occurs once in its file."""

from typing import NamedTuple

STEP, FORMULA, CLOSED_FORM, OTHER = "step", "formula", "closed form", "other"


class Mutant(NamedTuple):
    kind: str
    file: str  # the end of its path, as far as is needed to tell it from others
    old: str
    new: str


_EDITS = {
    STEP: {
        "mtm_is.py": [
            ("others + w[x])", "others + w[y] + w[x])"),
            ("j = draw.choice(weights)", "j = weights.index(max(weights))"),
            ("draw.trials(proposal, self.k)", "draw.trials(proposal, self.k + 1)"),
        ],
        "bulk.py": [
            ("others * (1 - u)) / u", "others) / u"),
            ("candidates = trials[chosen, np.arange(count)]", "candidates = trials[0]"),
            ("marks[i], held = i, offered[i]", "marks[i] = i"),
        ],
        "isir.py": [("pool = [x, ", "pool = [x, x, ")],
        "srswor.py": [
            ("y + (y >= x)", "y + (y > x)"),
            ("others + mass[x])", "mass[x])"),
        ],
        "srswor_ii.py": [("accepted = x in trials or ", "accepted = ")],
        "stratified.py": [
            ("draw.accept(w[there], w[here])", "draw.accept(w[there], w[here] + w[there])"),
            ("if not (self.refresh and w[here]):", "if True:"),
        ],
        "mtm.py": [
            ("y = trials[draw.choice(weights)]", "y = trials[0]"),
            ("sum(w[y][trial] for trial in balancing)", "self.k * w[y][x]"),
            ("mass[y] * back, mass[x] * forth[j]", "mass[y], mass[x]"),
        ],
        "mtm_weights.py": [("there * 2 * back / (forth + back)", "there * back")],
        "partial_mtm_is.py": [("propose(here, others)", "propose(a, others)")],
        "nonidentical.py": [
            ("others + w[j][x]", "others + w[0][x]"),
        ],
        "composed.py": [("self.parts[count - 1].step", "self.parts[-count].step")],
        "gibbs.py": [("rest + masses[here])", "masses[here])")],
        "generalized_mtm.py": [
            ("factors.get((j, x, y), 1)", "factors.get((0, x, y), 1)"),
            ("(*rest[:j], x, *rest[j:])", "(x, *rest)"),
            ("mass[y] / marginal *", "mass[y] *"),
        ],
        "thinned.py": [("enumerate()], self.times)", "enumerate()], 1)")],
    },
    FORMULA: {
        "mtm_is.py": [
            ("self.trials(self.k - 1)", "self.trials(self.k)"),
            ("masses[positive].sum(), self.k)", "masses[positive].sum(), 1)"),
        ],
        "arithmetic/quadrature.py": [
            ("+ law.zero_mass", "+ 0"),
            ("_TERMS = 19", "_TERMS = 5"),
            ("bins.offsets[start + 1 : end + 1]", "bins.offsets[1 : end - start + 1]"),
        ],
        "isir.py": [
            ("of_weights(w[x] + w[y])", "of_weights(numbers.maximum(w[x], w[y]))"),
            ("twin.trials(twin.k)", "twin.trials(twin.k - 1)"),
        ],
        "srswor.py": [
            ("math.comb(size - 1, k))", "math.comb(size, k))"),
            ("heavier = numbers.maximum(", "heavier = numbers.minimum("),
        ],
        "srswor_ii.py": [
            ("sums.reciprocals(sums.weights[g], g)", "sums.reciprocals(sums.weights[g])")
        ],
        "subset_quadrature.py": [
            ("second[:size] = nodes.tails", "second[:size] = 1"),
            ("_DEAD = 45", "_DEAD = 9"),
        ],
        "acceptance.py": [
            ("+ 1 / z[:, -1]", "+ 1 / z[:, -2]"),
            ("* drawn / numbers.array(run)", "* drawn"),
            ("range(0, len(pairs), stride)", "range(0, len(pairs), stride + 1)"),
        ],
        "balancing.py": [("= refused_back[paired]", "= refused[paired]")],
        "partial_mtm_is.py": [("part[y], part[x])", "part[y], part[y])")],
        "nonidentical.py": [
            ("self.laws[:j] + self.laws[j + 1 :]", "self.laws[1:]"),
        ],
        "gibbs.py": [("numbers.maximum(rest_here, rest_there)", "rest_here")],
        "stratified.py": [("if not self.refresh:\n", "if self.refresh:\n")],
        "staircase.py": [("index[:, None] < index, heights", "index[:, None] > index, heights")],
        "composed.py": [
            ("in self.parts), self.times)", "in self.parts), self.times + 1)"),
            ("kernel() for part in self.parts)", "kernel() for part in self.parts[::-1])"),
        ],
    },
    CLOSED_FORM: {
        "ranked.py": [
            ("staircase.rejection[:-1]", "staircase.rejection[1:]"),
            ("staircase.gaps[:-1]", "staircase.gaps[1:]"),
            ("else 1 - self._gap", "else self._gap"),
        ],
        "model.py": [
            ("(1 + eigenvalues) / gaps", "1 / gaps"),
            ("return (1 / self.spectral.each", "return 1 + (1 / self.spectral.each"),
        ],
        "families/ranked.py": [
            ("(mixed, bits + 1)", "(mixed, bits + 1) + 1"),
            ("numbers.power(rate, gap, n) for n", "numbers.power(rate, gap, n + 1) for n"),
            ("(eigenvalues, gaps, lag)", "(eigenvalues, gaps, 2 * lag)"),
            ("(n, ranked)[rank]", "(n, start)[rank]"),
        ],
        "staircase.py": [
            ("before[:-1] + self._later * short", "before[:-1] + self.tails * short"),
            ("here * here / self.mass", "here * here"),
            ("self.tails[:-1] * contrast * contrast", "self.tails[1:] * contrast * contrast"),
            ("-(self.mass / self.tails)[:-1]", "-self.mass[:-1]"),
        ],
        "ranking.py": [
            ("rejection[self.ranking.rank]", "rejection[self.ranking.order]"),
            ("self.scale * self.ranking.numbers.mean_", "self.ranking.numbers.mean_"),
        ],
        "stratified.py": [
            ("staircase.rejection, 0)", "staircase.rejection, 1)"),
            ("value if n else at_start", "value"),
        ],
        "srswor.py": [("- sizes * np.diagonal(moves)", "- (sizes - 1) * np.diagonal(moves)")],
        "grouped.py": [("[*counts[:-1], counts[-1] - 1]", "[counts[0] - 1, *counts[1:]]")],
        "thinned.py": [
            ("-(-steps // self.times)", "steps // self.times"),
            ("[lag * self.times for lag in lags]", "lags"),
            ("distribution(n * self.times, start)", "distribution(n + self.times, start)"),
        ],
    },
    OTHER: {
        "sparse_gap.py": [("gap = 1 - max(high, -low)", "gap = 1 - high")],
        "float_spectrum.py": [("rate = float(abs(values).max())", "rate = float(values.max())")],
        "inverse_gaps.py": [("gap / (1 + np.sqrt(1 - gap))", "gap")],
        "elimination.py": [
            ("first + times(onward, back)", "first"),
        ],
        "green.py": [
            ("2 * ((law * values)[others]", "((law * values)[others]"),
            ("possible & ~certain", "~possible"),
        ],
        "analysis/forms.py": [
            ("elif sign < 0 or len(joined):", "elif sign < 0:"),
            ("np.where(is_inside.T, out.T, -between)", "np.where(is_inside.T, out.T, between)"),
            ("1 - log(flows[rows, columns] / 2)", "1000 + log(flows[rows, columns] / 2)"),
        ],
        "levels.py": [("all(map(self._is_plus, form.cumsum()))", "self._is_plus(form.sum())")],
        "series.py": [("np.roll(per_trial, 1) - per_trial", "np.roll(per_trial, 1)")],
        "parametric.py": [("tail - stairs.tails[following]", "stairs.mass[first]")],
        "right_gap.py": [("return 2 * FloatSpectrum", "return FloatSpectrum")],
        "systems.py": [("if doubt <= SHARP:", "if True:")],
        "outermost.py": [("if needed < 0:", "if True:")],
        "powers.py": [
            ("    return n + 1\n", "    return n\n"),
            ("numbers.largest(apart) / 2", "numbers.largest(apart)"),
        ],
        "structure.py": [("math.lcm(*", "math.gcd(*")],
        "partitions.py": [("np.minimum(mass, mass[::-1])", "np.maximum(mass, mass[::-1])")],
        "replay.py": [("[accept, 1 - accept]", "[accept, accept]")],
        "simulation.py": [("random() < float(ratio)", "random() < float(ratio) ** 2")],
        "example_6.py": [("if weights[kind] < bar:", "if True:")],
    },
}
MUTANTS = [
    Mutant(kind, file, *edit)
    for kind, files in _EDITS.items()
    for file, edits in files.items()
    for edit in edits
]
