"""Interpolation as ``(site, query)`` weights, which depend on the positions alone."""

import numpy as np
import torch
from scipy.interpolate import BSpline, LinearNDInterpolator
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from torch import Tensor


def resize_matrix(old: int, new: int) -> Tensor:
    """``(old, new)`` weights of antialiased bilinear resizing: what it does to an identity."""
    from torchvision.transforms.v2.functional import resize

    return resize(torch.eye(old)[None], [old, new], antialias=True)[0]


def nearest(sites: np.ndarray, queries: np.ndarray) -> np.ndarray:
    return np.eye(len(sites))[:, cdist(sites, queries).round(9).argmin(axis=0)]


def spans_a_plane(sites: np.ndarray) -> bool:
    return len(sites) >= 3 and np.linalg.matrix_rank(sites - sites[0], tol=1e-3) == 2


def inverse_distance(
    sites: np.ndarray, queries: np.ndarray, d_max: float | None, zero_beyond: bool = False
) -> np.ndarray:
    """Weights of 1/d within ``d_max``; beyond it the nearest site's value, or zero."""
    d_max = d_max or 1.5 * np.median(np.sort(cdist(sites, sites), axis=1)[:, 1])
    distance = cdist(sites, queries)
    weights = np.where(distance < d_max, 1 / np.maximum(distance, 1e-12), 0.0)
    total = weights.sum(axis=0)
    beyond = 0.0 if zero_beyond else nearest(sites, queries)
    return np.where(total > 0, weights / np.maximum(total, 1e-12), beyond)


def linear(sites: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """Linear on the triangulation, and the nearest site's value outside it."""
    weights = LinearNDInterpolator(sites, np.eye(len(sites)))(queries).T
    return np.where(np.isnan(weights), nearest(sites, queries), weights)


def cubic_b_spline(sites: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """The bicubic B-spline of least bending energy through sites on whole pixels."""
    knots = np.arange(-3.0, queries.max() + 5)
    side = len(knots) - 4

    def basis(points: np.ndarray) -> np.ndarray:
        x, y = (BSpline.design_matrix(axis, knots, 3).toarray() for axis in points.T)
        return np.einsum("pi,pj->pij", x, y).reshape(len(points), -1)

    same, slope, bend = (np.diff(np.eye(side), order, axis=0) for order in range(3))
    bending = np.vstack([np.kron(bend, same), np.kron(same, bend), 2**0.5 * np.kron(slope, slope)])
    at_sites = basis(sites)
    normal = at_sites.T @ at_sites + 1e-8 * bending.T @ bending
    return (basis(queries) @ np.linalg.solve(normal, at_sites.T)).T


def natural_neighbour(sites: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """Sibson's weights, and the nearest site's value outside the sites' hull.

    A site's weight is the area that a query's Voronoi cell takes from its own. That area is summed
    over the triangles whose circumcircle holds the query, for all queries at once.
    """
    mesh = Delaunay(sites)
    # A query exactly on the hull would have an unbounded cell.
    queries = queries + 1e-7 * (sites.mean(axis=0) - queries)
    corners = sites[mesh.simplices]
    centres = _circumcentre(corners[:, 0], corners[:, 1], corners[:, 2])
    radii = np.linalg.norm(centres - corners[:, 0], axis=1)
    between_sites = (mesh.find_simplex(queries) >= 0) & (cdist(queries, sites).min(axis=1) > 1e-5)
    holds = (cdist(queries, centres) < radii - 1e-11) & between_sites[:, None]
    query, triangle = np.nonzero(holds)

    point, corner, centre = queries[query, None], corners[triangle], centres[triangle, None]
    following, preceding = np.roll(corner, -1, axis=1), np.roll(corner, 1, axis=1)
    across = mesh.neighbors[triangle]
    # On an edge between two such triangles any point of its bisector gives the same sum.
    shared = (across >= 0) & holds[query[:, None], across]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = _circumcentre(point, following, preceding)
    crossing = np.where(shared[..., None], (following + preceding) / 2, crossing)
    origin = (point + corner) / 2
    area = _cross(np.roll(crossing, 1, axis=1) - np.roll(crossing, -1, axis=1), centre - origin)

    weights = np.zeros((len(sites), len(queries)))
    np.add.at(weights, (mesh.simplices[triangle], query[:, None]), area)
    total = np.where(between_sites, weights.sum(axis=0), 1.0)
    return np.where(between_sites, weights / total, nearest(sites, queries))


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _circumcentre(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    u, v = b - a, c - a
    w = np.sum(u * u, axis=-1, keepdims=True) * v - np.sum(v * v, axis=-1, keepdims=True) * u
    return a + np.stack([w[..., 1], -w[..., 0]], axis=-1) / (2 * _cross(u, v)[..., None])
