"""Checks a certificate of `prove` in plain sympy. docs/proofs.md shows these functions."""

from collections import defaultdict

import sympy


def evident_sign(product):
    """Return the sign of a product for positive variables, or fail if it is not evident."""
    sign = 1
    for base, power in (factor.as_base_exp() for factor in sympy.Mul.make_args(product)):
        signs = {sympy.sign(c) for c in base.expand().as_coefficients_dict().values()}
        assert len(signs) == 1 or (power > 0 and power % 2 == 0)
        sign *= signs.pop() ** abs(power)
    return sign


def check(proof, margin, signs=(1, 0, -1)):
    """Fail unless the regions cover all weights, and `margin` is not negative on each."""
    parts = defaultdict(set)
    for region in proof.certificate:
        given = [w for values in region.weights.values() for w in sympy.flatten(values)]
        weights = sympy.Matrix(sympy.symbols(f"t:{len(given)}", positive=True))
        for i, (polynomial, sign, x, new) in enumerate(region.substitutions):
            border = sympy.factor(x - polynomial / polynomial.diff(x))
            assert x not in border.free_symbols and evident_sign(border) == 1
            assert 0 in [sympy.cancel(new - v) for v in (border + x, border, border / (1 + x))]
            assert evident_sign(sympy.factor(polynomial.subs(x, new))) == sign
            parts[region.substitutions[:i], polynomial].add(sign)
            weights = weights.subs(x, new)
        assert (weights - sympy.Matrix(given)).applyfunc(sympy.cancel).is_zero_matrix
        lists = {name: values.tolist() for name, values in region.weights.items()}
        assert sympy.cancel(margin(**lists) - region.margin) == 0
        assert evident_sign(region.margin) >= 0
    assert proof.certificate and all(found == set(signs) for found in parts.values())
