"""The classifier's forward pass, in single precision."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled, entry_point
from pima_core.native.dense import padded_zeros
from pima_core.native.simd import LANES, bits, load, splat, store

Singles = NDArray[np.float32]
Words = NDArray[np.uint16]  # a guess: one bit for each output, set where the label binds
HALF = 2 * LANES  # singles in a SIMD vector
WIDTH = 2 * HALF  # outputs of a layer that are computed together
NEVER, ALWAYS, FIRST_OUTPUT = 0, 1, HALF  # bits of a guess. Its first word holds only the two constants


class Predictor(NamedTuple):
    forecast: Floats  # (inputs,) MW; the first layer takes the scenario less this
    sizes: Ints  # of the input, and then of each layer
    weights: Singles  # for each layer and each WIDTH of its outputs: the biases, then the weights of each input
    strongest_only: bool  # a hidden layer passes on 1 for its strongest unit, in place of a ReLU of each
    logit: Singles  # each layer's outputs in turn
    signal: Singles  # the inputs of the layer at hand that are not zero
    source: Ints  # and where their weights start


def predictor_of(forecast: Floats, layers: list[tuple[Floats, Floats]], strongest_only: bool = False) -> Predictor:
    """`layers` are weights, (outputs, inputs), and biases."""
    tables = [np.pad(np.vstack([bias, weight.T]), ((0, 0), (0, -len(bias) % WIDTH))) for weight, bias in layers]
    blocks = [
        block.ravel() for table in tables for block in np.split(table, range(WIDTH, table.shape[1], WIDTH), axis=1)
    ]
    flat, sizes = np.concatenate([[], *blocks]), np.array([len(forecast), *(len(bias) for _, bias in layers)])
    weights, logit = (padded_zeros(size // 2 + 1).view(np.float32) for size in (len(flat), sizes.max()))
    weights[: len(flat)] = flat
    signal, source = np.zeros(sizes.max() + 1, dtype=np.float32), np.zeros(sizes.max() + 1, dtype=np.int64)
    return Predictor(forecast.copy(), sizes, weights, strongest_only, logit, signal, source)


def blank_guesses(predictor: Predictor, count: int) -> Words:
    outputs = predictor.sizes[-1] if len(predictor.sizes) > 1 else 0
    return np.zeros((count, 1 + -(-outputs // HALF)), dtype=np.uint16)


@compiled
def apply_layer(predictor: Predictor, start: int, inputs: int, outputs: int, signals: int) -> int:
    """Returns where the next layer's weights start."""
    weights, signal, source = predictor.weights, predictor.signal, predictor.source
    signal[signals], source[signals] = 0.0, 0  # signals are taken in pairs
    for first in range(0, outputs, WIDTH):
        left, right = load(weights, start), load(weights, start + HALF)
        more_left = more_right = splat(np.float32(0))
        for k in range(0, signals, 2):
            left += signal[k] * load(weights, start + source[k])
            right += signal[k] * load(weights, start + source[k] + HALF)
            more_left += signal[k + 1] * load(weights, start + source[k + 1])
            more_right += signal[k + 1] * load(weights, start + source[k + 1] + HALF)
        store(predictor.logit, first, left + more_left)
        store(predictor.logit, first + HALF, right + more_right)
        start += (inputs + 1) * WIDTH
    return start


@compiled
def predict(predictor: Predictor, inputs: Floats) -> None:
    sizes, logit, signal, source, start = predictor.sizes, predictor.logit, predictor.signal, predictor.source, 0
    for layer in range(len(sizes) - 1):
        signals = 0
        if layer == 0:
            signals = len(inputs)
            for k in range(signals):
                signal[k], source[k] = inputs[k] - predictor.forecast[k], (k + 1) * WIDTH
        elif predictor.strongest_only:
            strongest = 0
            for k in range(sizes[layer]):
                strongest = k if logit[k] > logit[strongest] else strongest
            signal[0], source[0], signals = 1.0, (strongest + 1) * WIDTH, 1
        else:
            for k in range(sizes[layer]):
                signal[signals], source[signals] = logit[k], (k + 1) * WIDTH
                signals += logit[k] > 0
        start = apply_layer(predictor, start, sizes[layer], sizes[layer + 1], signals)


@entry_point
def guess_all(predictor: Predictor, scenarios: Floats, guesses: Words) -> None:
    for k in range(len(scenarios)):
        predict(predictor, scenarios[k])
        guesses[k, 0] = 1 << ALWAYS
        for word in range(1, guesses.shape[1]):
            guesses[k, word] = bits(load(predictor.logit, (word - 1) * HALF) > np.float32(0))


@compiled
def is_set(guess: Words, bit: int) -> bool:
    return bool(guess[bit // HALF] >> (bit % HALF) & 1)
