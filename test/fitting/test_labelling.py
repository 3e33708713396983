"""The graph kernels against brute force."""

import itertools
import sys

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, maximum_flow

from imaxfs_ros import _native


def sixteenths(rng, high, size):
    return rng.integers(0, 16 * high, size) / 16  # exact in the kernel's fixed point


class Problem:
    def __init__(self, seed, nodes, labels, edges):
        rng = np.random.default_rng(seed)
        self.starts = rng.integers(0, nodes, edges)
        self.ends = (self.starts + rng.integers(1, min(nodes, 20), edges)) % nodes
        self.weights = sixteenths(rng, rng.integers(1, 4), edges)
        self.data = sixteenths(rng, 6, (labels, nodes)) - 2
        self.per_node = sixteenths(rng, 1, labels)
        self.in_use = sixteenths(rng, 8, labels) * (seed % 3 > 0)
        self.labels = rng.integers(0, labels - seed % 2, nodes).astype(np.int32)
        self.graph = _native.Graph(nodes, self.starts, self.ends, self.weights)

    def energy(self, labels):
        data = self.data[labels, np.arange(len(labels))] + self.per_node[labels]
        cut = self.weights[labels[self.starts] != labels[self.ends]]
        return data.sum() + cut.sum() + self.in_use[np.unique(labels)].sum()

    def expanded(self, alpha):
        return self.graph.expand(list(self.data), self.per_node, self.in_use, self.labels, [alpha])


@pytest.mark.parametrize("seed", range(60))
def test_an_expansion_is_the_best_of_all_moves(seed):
    problem = Problem(seed, nodes=8, labels=4, edges=12)
    for alpha in range(4):
        moves = (np.where(switch, alpha, problem.labels) for switch in itertools.product((0, 1), repeat=8))
        result = problem.expanded(alpha)
        assert ((result == alpha) | (result == problem.labels)).all()
        assert problem.energy(result) == min(map(problem.energy, moves))
        assert problem.energy(result) == problem.graph.energy(
            list(problem.data), problem.per_node, problem.in_use, result
        )


@pytest.mark.parametrize("seed", range(0, 30, 3))
def test_a_large_two_label_problem_reaches_the_maximum_flow(seed):
    problem = Problem(seed, nodes=600, labels=2, edges=900)
    problem.labels[:] = 0
    costs, nodes = problem.data + problem.per_node[:, None] + 2, np.arange(600)
    starts = np.concatenate([problem.starts, problem.ends, np.full(600, 600), nodes])
    ends = np.concatenate([problem.ends, problem.starts, nodes, np.full(600, 601)])
    capacities = (16 * np.concatenate([problem.weights, problem.weights, *costs])).astype(np.int32)
    flow = maximum_flow(coo_matrix((capacities, (starts, ends)), (602, 602)).tocsr(), 600, 601).flow_value
    assert problem.energy(problem.expanded(1)) == flow / 16 - 2 * 600


def test_reachable_nodes_are_a_connected_component():
    problem = Problem(1, nodes=300, labels=2, edges=900)
    in_pool, values = np.arange(300) % 8 != 3, 1.0 * (np.arange(300) % 8 == 7)
    allowed = in_pool & (values < 1)
    kept = allowed[problem.starts] & allowed[problem.ends]
    links = coo_matrix((problem.weights[kept], (problem.starts[kept], problem.ends[kept])), (300, 300))
    component = connected_components(links + links.T >= 0.5, directed=False)[1]
    for start in (0, 101, 202):
        assert (
            problem.graph.reachable([start], in_pool, values, 1.0, 0.5).tolist()
            == np.flatnonzero(component == component[start]).tolist()
        )


def test_clusters_are_the_large_components_of_the_members():
    problem = Problem(1, nodes=300, labels=2, edges=500)
    members = np.random.default_rng(0).permutation(300)[:200]
    kept = np.isin(problem.starts, members) & np.isin(problem.ends, members)
    links = coo_matrix((problem.weights[kept], (problem.starts[kept], problem.ends[kept])), (300, 300))
    component = connected_components(links + links.T >= 0.5, directed=False)[1][members]
    expected = [members[component == each].tolist() for each in set(component)]
    found = [cluster.tolist() for cluster in problem.graph.clusters(members, 0.5, 3)]
    assert sorted(found) == sorted(each for each in expected if len(each) >= 3)
    assert len(found) > 2 and found == sorted(found, key=len, reverse=True)


@pytest.mark.parametrize("count", [9, 32, 33, 700])
def test_nearest_neighbours_are_exact_and_break_ties_by_index(count):
    points = np.random.default_rng(count).integers(0, 8, (4, count)).astype(float)
    distances = np.linalg.norm(points[:, :, None] - points[:, None], axis=0)
    np.fill_diagonal(distances, np.inf)
    indices, found = _native.nearest_neighbours(points, 8)
    assert np.array_equal(indices, np.argsort(distances, axis=1, kind="stable")[:, :8])
    assert np.allclose(found, np.sort(distances, axis=1)[:, :8])


def test_kernels_take_any_layout_and_type_and_keep_no_reference():
    points = np.random.default_rng(0).integers(0, 99, (4, 40)).astype(float)
    references = sys.getrefcount(points)
    expected, _ = _native.nearest_neighbours(points, 8)
    assert sys.getrefcount(points) == references
    strided = points.repeat(2, axis=1)[:, ::2]
    for same in (
        np.asfortranarray(points),
        strided,
        points.astype(">f8"),
        points.astype(int),
        points.tolist(),
    ):
        assert np.array_equal(_native.nearest_neighbours(same, 8)[0], expected)
    with pytest.raises(TypeError):
        _native.nearest_neighbours("points", 8)
