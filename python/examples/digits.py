"""Learns to read two kinds of digits from their sums alone, with NumPy.

Each sample is a printed digit, a digit on a display of seven segments, and their sum. No image has a label. Two linear
classifiers give a distribution for each digit, tidelog gives that of the sum, and the loss flows back through it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import tidelog

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

PROGRAM = """
type printed(digit: i32), displayed(digit: i32)
rel sum_of_both(a + b) = printed(a) and displayed(b)
"""
INPUT_MAPPINGS = {name: tidelog.InputMapping(range(10), disjunctive=True) for name in ("printed", "displayed")}
SUMS = range(19)

FONTS = {
    "printed": """
        .##. ..#. .##. ###. #..# #### .##. #### .##. .##.
        #..# .##. #..# ...# #..# #... #... ...# #..# #..#
        #..# ..#. ..#. .##. #### ###. ###. ..#. .##. .###
        #..# ..#. .#.. ...# ...# ...# #..# .#.. #..# ...#
        .##. .### #### ###. ...# ###. .##. .#.. .##. .##.""",
    "displayed": """
        #### ...# #### #### #..# #### #### #### #### ####
        #..# ...# ...# ...# #..# #... #... ...# #..# #..#
        #..# ...# #### #### #### #### #### ...# #### ####
        #..# ...# #... ...# ...# ...# #..# ...# #..# ...#
        #### ...# #### #### ...# #### #### ...# #### ####""",
}
PIXELS = 20
NOISE = 0.2
TRAINING_SAMPLES, TEST_SAMPLES, BATCH, EPOCHS = 1600, 1000, 16, 3
LEARNING_RATE = 0.5


class Samples(NamedTuple):
    images: dict[str, Floats]
    sums: Integers
    digits: dict[str, Integers]
    """Only for judging the result."""


def make_samples(count: int, random: np.random.Generator) -> Samples:
    images, digits = {}, {}
    for name, font in FONTS.items():
        glyphs = zip(*(line.split() for line in font.strip().splitlines()), strict=True)
        clean = np.array([[pixel == "#" for pixel in "".join(glyph)] for glyph in glyphs]) - 0.5
        digits[name] = random.integers(10, size=count)
        images[name] = clean[digits[name]] + random.normal(0, NOISE, (count, PIXELS))
    return Samples(images, digits["printed"] + digits["displayed"], digits)


def classify(images: Floats, weights: Floats) -> Floats:
    scores = images @ weights[:-1] + weights[-1]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def train(images: dict[str, Floats], sums: Integers) -> dict[str, Floats]:
    add = tidelog.NumpyFunction(
        PROGRAM, k=10, input_mappings=INPUT_MAPPINGS, output_relation="sum_of_both", output_mapping=SUMS
    )
    weights = {name: np.zeros((PIXELS + 1, 10)) for name in images}
    for start in [*range(0, len(sums), BATCH)] * EPOCHS:
        batch = slice(start, start + BATCH)
        digits = {name: classify(images[name][batch], weights[name]) for name in images}
        probabilities, backward = add.with_backward(None, **digits)
        # The loss is the mean of -log(the probability of the right sum).
        gradients = backward(-np.eye(len(SUMS))[sums[batch]] / (probabilities + 1e-9) / BATCH)
        for name, p in digits.items():
            by_score = p * (gradients[name] - (gradients[name] * p).sum(axis=1, keepdims=True))
            weights[name][:-1] -= LEARNING_RATE * images[name][batch].T @ by_score
            weights[name][-1] -= LEARNING_RATE * by_score.sum(axis=0)
    return weights


def main() -> dict[str, float]:
    random = np.random.default_rng(1)
    training, unseen = make_samples(TRAINING_SAMPLES, random), make_samples(TEST_SAMPLES, random)
    accuracies = {}
    for name, weights in train(training.images, training.sums).items():
        accuracies[name] = float(np.mean(classify(unseen.images[name], weights).argmax(axis=1) == unseen.digits[name]))
        print(f"{name} digits: {accuracies[name]:.1%} right, of {TEST_SAMPLES} that it has not seen")
    return accuracies


if __name__ == "__main__":
    main()
