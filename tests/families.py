"""Structured chains that are hard for floats, as exact matrices, and their answers by flint.

Random dense matrices are too kind: their eigenvalues are well conditioned and far from 1.
"""

from fractions import Fraction

import numpy as np
from flint import ctx, fmpq, fmpq_mat

HALF = Fraction(1, 2)


def walk(top, up, down):
    """Return the walk on 0..top that goes up or down, and otherwise stays."""
    return completed(np.diag([up] * top, 1) + np.diag([down] * top, -1))


def completed(moves):
    """Return a matrix with the diagonal that makes its rows sum to 1."""
    moves = moves - np.diag(moves.diagonal())
    return moves + np.diag(1 - moves.sum(axis=1))


class Dice:
    """Random sizes and probabilities: short decimals, or ones that no float shows to be exact."""

    def __init__(self, seed, most):
        self.generator = np.random.default_rng(seed)
        self.size = self.integer(3, most)
        self.unit = int(self.generator.choice([100, 1_000_003]))

    def integer(self, low, high):
        return int(self.generator.integers(low, high + 1))

    def chance(self, most=HALF):
        return Fraction(self.integer(1, int(most * self.unit)), self.unit)

    def tiny(self):
        return self.chance() / 10 ** self.integer(1, 25)

    def walk(self, size):
        return walk(size - 1, self.chance(), self.chance())

    def sparse(self, size):
        """Return a cycle with a few more moves."""
        moves = np.zeros((size, size), dtype=object)
        for x in range(size):
            moves[x, (x + 1) % size] = self.chance()
            moves[x, self.integer(0, size - 1)] += self.chance() * self.integer(0, 1)
        return completed(moves)


def restarts(dice):
    share = dice.chance()
    matrix = (1 - share) * dice.walk(dice.size)
    for _ in range(2):
        matrix[:, dice.integer(0, 1) * dice.integer(0, dice.size - 1)] += share / 2
    return matrix


def breakdowns(dice):
    """A queue that breaks down at one rate, only when it is busy, or faster when it is long."""
    size, rate = dice.size, dice.chance(Fraction(1, 10))
    rates = [[rate] * size, [0] + [rate] * (size - 1), [rate * (x + 1) / size for x in range(size)]]
    rates = np.array(rates[dice.integer(0, 2)], dtype=object)
    moves = np.zeros((size + 1, size + 1), dtype=object)
    moves[:-1, :-1], moves[:-1, -1] = dice.walk(size) * (1 - rates)[:, None], rates
    moves[-1, dice.integer(0, 1) * dice.integer(0, size - 1)] = dice.chance()
    return completed(moves)


def long_paths(dice):
    """A walk whose arrivals come in batches, or that has one move back to the start."""
    moves = dice.walk(dice.size) * HALF
    if dice.integer(0, 1):
        moves += np.diag([dice.chance()] * (dice.size - 2), 2)
    else:
        moves[-1, 0] += dice.chance()
    return completed(moves)


def defective(dice):
    """A ladder with equal rungs, which is a Jordan block, and a few ways back from it."""
    moves = np.diag([dice.chance()] * (dice.size - 1), 1)
    moves[:, 0] += dice.chance() * dice.integer(0, 1)
    for _ in range(dice.integer(0, 2)):
        # Not to state 0, where the restart would round a tiny move away.
        moves[dice.integer(0, dice.size - 1), dice.integer(1, dice.size - 1)] += dice.tiny() / 10
    return completed(moves * Fraction(9, 10))


def triangular_blocks(dice):
    """Equal blocks, each of which leaks into the next."""
    width = dice.integer(2, max(2, dice.size // 2))
    count = dice.size // width + 1
    leak = dice.tiny() if dice.integer(0, 1) else dice.chance()
    moves = np.kron(np.eye(count, dtype=int), dice.sparse(width) * HALF)
    for block in range(1, count):
        moves[block * width - 1, block * width] = leak
    return completed(moves)


def nearly_periodic(dice):
    period, leak = dice.integer(2, 5), dice.tiny()
    width = max(2, dice.size // period)
    turn = np.kron(np.roll(np.eye(period, dtype=int), 1, axis=1), dice.sparse(width))
    return (1 - leak) * turn + leak * dice.sparse(period * width)


def nearly_reducible(dice):
    count = dice.integer(2, 4)
    width = max(2, dice.size // count)
    moves = np.zeros((count * width, count * width), dtype=object)
    for block in range(count):
        inside = slice(block * width, (block + 1) * width)
        moves[inside, inside] = (
            dice.sparse(width) if dice.integer(0, 1) else dice.walk(width)
        ) * HALF
        onward = ((block + 1) * width + dice.integer(0, width - 1)) % len(moves)
        moves[block * width + dice.integer(0, width - 1), onward] = dice.tiny()
    return completed(moves)


def sweeps(dice):
    """A Gibbs sweep over a few bits, most of whose eigenvalues are a defective 0."""
    bits = max(2, min(dice.size.bit_length() - 1, 5))
    weights, matrix = [dice.integer(1, 9) for _ in range(2**bits)], np.eye(2**bits, dtype=int)
    for bit in range(bits):
        moves = np.zeros(matrix.shape, dtype=object)
        for x, weight in enumerate(weights):
            moves[x, x ^ 1 << bit] = 1 - Fraction(weight, weight + weights[x ^ 1 << bit])
        matrix = matrix @ completed(moves)
    return matrix


FAMILIES = [
    *(restarts, breakdowns, long_paths, defective, triangular_blocks),
    *(nearly_periodic, nearly_reducible, sweeps),
]


def member(family, seed, most):
    """Return one exact matrix of a family, with up to about `most` states in a random order."""
    dice = Dice(seed, most)
    matrix = family(dice)
    assert not any(isinstance(value, float) for value in matrix.flat)
    order = dice.generator.permutation(len(matrix))
    return np.frompyfunc(Fraction, 1, 1)(matrix[np.ix_(order, order)])


def in_float32(matrix):
    """Return a matrix in float32, and the exact matrix that those floats stand for."""
    rounded = matrix.astype(float).astype(np.float32)
    cells = np.frompyfunc(Fraction, 1, 1)(rounded.astype(float))
    return rounded, cells / cells.sum(axis=1)[:, None]


def eigenvalue_balls(matrix):
    """Return balls around the characteristic roots, at the working precision of flint."""
    cells = [fmpq(int(value.numerator), int(value.denominator)) for value in matrix.flat]
    roots = fmpq_mat(*matrix.shape, cells).charpoly().complex_roots()
    return [ball for ball, times in roots for _ in range(times)]


def gap_of(balls):
    gaps = sorted(float(1 - abs(ball)) for ball in balls)
    return gaps[1] * (gaps[1] > 1e-160)


def true_spectrum(matrix):
    """Return the eigenvalues and the gap."""
    with ctx.workprec(600):
        balls = eigenvalue_balls(matrix)
        return np.array([complex(ball) for ball in balls]), gap_of(balls)
