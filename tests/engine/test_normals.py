import numba
import numpy as np
import pytest
from scipy import stats

from dkengine.kernels import normals as generator
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, splitmix, streams
from tests.engine.helpers import normals

SIGMAS = 4.5  # a chance of 7e-6 for each comparison


@numba.njit
def words(state, out):
    current = state[0], state[1], state[2], state[3]
    for i in range(len(out)):
        out[i], current = generator.xoshiro(current)


@numba.njit
def transform(values):
    generator.transform(values, len(values))


def normals_from(first, second):
    pairs = LaneArray((len(first) // 16, 2), 16)
    pairs.values.view(np.uint32)[:] = np.stack([first.reshape(-1, 16), second.reshape(-1, 16)], 1)
    flat = LaneArray((len(first) // 8,), 16)
    flat.values[:] = pairs.values.reshape(-1, 16)
    transform(flat)
    return flat.values[0::2].ravel(), flat.values[1::2].ravel()


@pytest.fixture(scope="module")
def sample():
    return normals(seed=1, count=2**17, paths=64).astype(np.float64)


def test_xoshiro128_plus_plus_gives_its_known_answers():
    state, out = LaneArray((4,), 16, np.uint32), LaneArray((5,), 16, np.uint32)
    state.values[:] = [[1], [2], [3], [4]]
    words(state, out)
    assert (out.values.T == [641, 1573767, 3222811527, 3517856514, 836907274]).all()


def test_splitmix64_gives_its_known_answers():
    drawn = splitmix(np.zeros(1, np.uint64), np.arange(1, 4, dtype=np.uint64))
    assert drawn.tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_streams_are_distinct_and_depend_on_the_path_alone():
    states = np.concatenate(
        [
            streams(seed, purpose, 0, 64, 16).values.transpose(0, 2, 1).reshape(-1, 4)
            for seed in (0, 1, 2, 2**63 - 1)
            for purpose in Purpose
        ]
    )
    assert len(np.unique(states, axis=0)) == len(states)
    assert (states[38:40] == streams(0, Purpose.EQUATIONS, 38, 1, 2).values[0].T).all()


def test_the_transform_is_box_muller_from_the_centre_to_seven_deviations():
    rng = np.random.default_rng(0)
    first = np.concatenate([np.geomspace(1, 2**32 - 1, 2**16), np.zeros(2**12)]).astype(np.uint32)
    second = rng.integers(2**32, size=len(first), dtype=np.uint32)
    uniform = ((first >> 1) + (second & 0xFF | 1) / 256) / 2**31
    angle = np.pi / 2 * second.view(np.int32) / 2**31 + np.pi * (second & 1)
    x, y = normals_from(first, second)
    np.testing.assert_allclose(x**2 + y**2, -2 * np.log(uniform), rtol=1e-6, atol=3e-7)
    np.testing.assert_allclose((x + 1j * y) * np.exp(-1j * angle), np.hypot(x, y), rtol=1e-6)
    assert np.hypot(x, y).max() > 7.3


@pytest.mark.parametrize("level", [5.0, 6.0])
def test_far_tails_hold_the_gaussian_probability(level):
    """Only a small first word can reach the tail, so sample those words alone."""
    count, bound = 2**21, 2 * int(2**31 * np.exp(-(level**2) / 2) + 1)
    rng = np.random.default_rng(1)
    first = rng.integers(bound, size=count, dtype=np.uint32)
    expected = count * stats.norm.sf(level) * 2**32 / bound
    for z in normals_from(first, rng.integers(2**32, size=count, dtype=np.uint32)):
        for tail in (z > level, z < -level):
            assert abs(tail.sum() - expected) < SIGMAS * np.sqrt(expected)
        assert abs((1.002 * z > level).sum() - expected) > SIGMAS * np.sqrt(expected)


def bulk_p_value(values):
    edges = np.concatenate([[-99, -4.2, -3.5], np.linspace(-3, 3, 121), [3.5, 4.2, 99]])
    counts, _ = np.histogram(values, edges)
    return stats.chisquare(counts, values.size * np.diff(stats.norm.cdf(edges))).pvalue


def test_the_bulk_is_gaussian(sample):
    assert bulk_p_value(sample) > 1e-4
    assert bulk_p_value(1.005 * sample) < 1e-9
    power = np.ones_like(sample)
    for exact in (0, 1, 0, 3, 0, 15):
        power *= sample
        assert abs(power.mean() - exact) < SIGMAS * power.std() / np.sqrt(sample.size)


def correlation_in_errors(a, b):
    return abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) * np.sqrt(a.size)


@pytest.mark.parametrize("power", [1, 2])
def test_lanes_steps_seeds_and_purposes_are_uncorrelated(sample, power):
    values = sample**power
    between_lanes = np.corrcoef(values)[np.triu_indices(64, 1)] * np.sqrt(values.shape[1])
    assert np.abs(between_lanes).max() < 5.5  # 2016 pairs
    for lag in (1, 2, 64):
        assert correlation_in_errors(values[:, lag:], values[:, :-lag]) < SIGMAS
    for other in (normals(2, 2**17, 64), normals(1, 2**17, 64, Purpose.PARTICLES)):
        assert correlation_in_errors(values, other**power) < SIGMAS
    assert correlation_in_errors(values, (other + 0.1 * sample) ** power) > SIGMAS


def test_the_first_normals_of_neighbouring_paths_and_seeds_are_independent():
    first, next_seed = (normals(seed, 2, 2**18)[:, 0] for seed in (7, 8))
    assert stats.kstest(first, "norm").pvalue > 1e-4
    assert correlation_in_errors(first[1:], first[:-1]) < SIGMAS
    assert correlation_in_errors(first, next_seed) < SIGMAS
