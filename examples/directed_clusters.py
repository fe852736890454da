"""Clusters of a directed graph, from the leading planes of W - Wᵀ.

    python examples/directed_clusters.py

Edges are equally likely between any two nodes, so density shows nothing. Only their directions
follow the planted clusters: from each cluster mostly to the next, around a cycle.
"""

import sys

import numpy as np
import scipy.sparse
from scipy.cluster.vq import kmeans, vq
from scipy.optimize import linear_sum_assignment

import skewsvd_slepc

NODES, CLUSTERS, EDGES_PER_NODE, AGAINST_THE_FLOW = 5000, 5, 60, 0.05

random = np.random.default_rng(0)
planted = random.integers(CLUSTERS, size=NODES)
tails, heads = random.integers(NODES, size=(2, NODES * EDGES_PER_NODE))
backwards = (planted[tails] - planted[heads]) % CLUSTERS == 1
turned = backwards & (random.random(len(tails)) > 2 * AGAINST_THE_FLOW)
tails, heads = np.where(turned, heads, tails), np.where(turned, tails, heads)
W = scipy.sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (NODES, NODES))

# A cycle of c clusters gives (c - 1) // 2 planes; one more shows where the noise begins.
planes = (CLUSTERS - 1) // 2
result = skewsvd_slepc.solve(skewsvd_slepc.skew_part(W), planes + 1)
points = np.hstack([result.U[:, :planes], result.V[:, :planes]]) * np.sqrt(NODES)
found = vq(points, kmeans(points, CLUSTERS, seed=0)[0])[0]

confusion = np.zeros((CLUSTERS, CLUSTERS))
np.add.at(confusion, (planted, found), 1)
recovered = confusion[linear_sum_assignment(-confusion)].sum() / NODES
print("sigma:", np.round(result.sigma, 2))
print(f"{recovered:.1%} of the nodes are in their planted cluster")
sys.exit(bool(recovered < 0.95))
