"""A modified genetic algorithm for least squares. It is seeded, and need not reach the minimum.

A chromosome holds the shape parameters as IEEE-754 single-precision bits, with a rate in units of the whole exposure,
so each must be positive and within that type's range. The multiplier is not a gene: each chromosome is scored with the
best one for its shape, which has a closed form.

Source: Satyaprasad, Surya Kiran and Krishna Mohan, "Modified Genetic Algorithm Based Software Reliability Using SPRT:
Rayleigh Model", 2018. docs/models.md lists where we depart from it.
"""

import numpy as np
from numpy.typing import NDArray

from stopline.stats.history import Floats
from stopline.stats.models import MODELS
from stopline.stats.squares import CumulativeCounts

_POPULATION = 64
_GENERATIONS = 10_000
# The best has stalled once this many generations, for each gene, have improved it by less than this share.
_PATIENCE, _PROGRESS = 150, 1e-4
_CROSSOVER_RATE = 0.7
_MUTATION_RATE = 0.6
# Between 0.0111… and 0.1000… lies a cliff that no few flips can cross. Changing the genes' units this often moves it.
_RECODING = 20
# Longer histories are averaged down to this many points, which bounds the cost of a generation.
_STEPS = 128

# The chance of each bit to be the one flipped, lowest first. The sign, bit 31, never is.
_BIT_ODDS: Floats = np.concatenate([np.full(16, 0.25 / 16), np.full(10, 0.5 / 10), np.full(5, 0.25 / 5)]).cumsum()

Genes = NDArray[np.uint32]


def evolve(model: str, observed: CumulativeCounts, seed: int) -> dict[str, float] | None:
    """The fittest parameters found, or None if floating-point numbers cannot hold them."""
    kind = MODELS[model]
    genes = len(kind.parameters) - 1
    if not genes:
        return observed.with_multiplier(model, ())
    # Burr III has no scale, so it must see the exposures as they are.
    unit = 1.0 if model == "burr3" else float(observed.exposures[-1])
    steps = _averaged(CumulativeCounts(observed.exposures / unit, observed.totals))
    random = np.random.default_rng(seed)
    population = np.exp(random.normal(0.5, 2.0, (_POPULATION, genes))).astype(np.float32).view(np.uint32)
    scales = np.ones(genes)
    record, record_generation = np.inf, 0
    for generation in range(_GENERATIONS):
        values = population.view(np.float32) * scales
        if generation % _RECODING == _RECODING - 1:
            scales = 2 ** random.random(genes)
            population = (values / scales).astype(np.float32).view(np.uint32)
        errors = steps.project(kind.shape(steps.exposures, values[:, :1], values[:, 1:]))[1]
        best = int(errors.argmin())
        if errors[best] < record * (1 - _PROGRESS):
            record, record_generation = errors[best], generation
        elif generation - record_generation > _PATIENCE * genes or not record < np.inf:
            break
        elite = population[best]
        population = _mutate(_cross(_select(population, errors, random), random), random)
        population[0] = elite
    b, *rest = values[best].tolist()
    return observed.with_multiplier(model, (b if model == "power_law" else b / unit, *rest))


def _averaged(observed: CumulativeCounts) -> CumulativeCounts:
    if len(observed.totals) <= _STEPS:
        return observed
    edges = np.linspace(0, len(observed.totals), _STEPS + 1).round().astype(int)
    exposures, totals = (np.add.reduceat(column, edges[:-1]) / np.diff(edges) for column in observed)
    return CumulativeCounts(exposures, totals)


def _select(population: Genes, errors: Floats, random: np.random.Generator) -> Genes:
    """Roulette: each parent is drawn in proportion to 1/MSE."""
    wheel = (1 / (errors + 1e-300)).cumsum()
    parents: Genes = population[wheel.searchsorted(random.random(_POPULATION) * wheel[-1])]
    return parents


def _cross(parents: Genes, random: np.random.Generator) -> Genes:
    """Uniform crossover: a pair that crosses swaps each bit with even odds."""
    mothers, fathers = parents[: _POPULATION // 2], parents[_POPULATION // 2 :]
    swapped = (mothers ^ fathers) & random.integers(0, 2**31, mothers.shape, dtype=np.uint32)
    swapped[random.random(len(swapped)) >= _CROSSOVER_RATE] = 0
    return np.concatenate([mothers ^ swapped, fathers ^ swapped])


def _mutate(population: Genes, random: np.random.Generator) -> Genes:
    """Flip bits of each gene for as long as a coin says so: it takes several at once to carry into the next digit."""
    draws = random.random((2, 3, *population.shape))
    flips = np.uint32(1) << _BIT_ODDS[:-1].searchsorted(draws[0]).astype(np.uint32)
    flips *= np.logical_and.accumulate(draws[1] < _MUTATION_RATE)
    mutants: Genes = population ^ np.bitwise_xor.reduce(flips)
    return mutants
