"""An exact multifrontal solver for Q plus a diagonal on a grid, which also finds the inverse's diagonal.

The cells are eliminated front by front (dissection.py). A front has its own block S and links C to its
boundary. Eliminating it adds −Cᵀ S⁻¹ C to the boundary's block, and leaves S⁻¹ and the gain G = −S⁻¹ C.
In the opposite order, the inverse Σ follows from its block Σ_b on the boundary (Takahashi recursion):
the front's links are G Σ_b, and its own block is S⁻¹ + G Σ_b Gᵀ.
"""

from __future__ import annotations

import threading

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.estimation.layout import Layout, StackLayout, layout_of


class _Scratch(threading.local):
    """One work array for each thread. Fresh memory for every solve would have to be paged in each time."""

    _array = np.empty(0)

    def take(self, size: int, dtype: np.dtype) -> Floats:
        if len(self._array) < size:
            self._array = np.empty(size)
        return self._array.view(dtype)[:size]


_scratch = _Scratch()


class GridSolver:
    """Factors a positive definite `matrix` that links only cells at most two steps apart.

    `dtype` is the floating-point type of all the work.
    """

    def __init__(self, shape: tuple[int, ...], matrix: Matrix, dtype: type = float) -> None:
        matrix = sparse.csr_matrix(matrix)
        self._diagonal = matrix.diagonal()
        self._layout: Layout | None = None
        if matrix.count_nonzero() > len(self._diagonal):
            self._layout = layout = layout_of(shape[0], shape[1], dtype)
            links = np.asarray(matrix[tuple(layout.links)]).ravel()
            padding = np.ones(layout.slots)  # `factor` overwrites the diagonal of the real cells
            self._first_terms: Floats = np.concatenate([padding, links], dtype=dtype)

    def factor(self, diagonal: Floats) -> Factor | DiagonalFactor:
        """Factor the matrix plus a diagonal that is not negative."""
        if self._layout is None:
            return DiagonalFactor(self._diagonal + diagonal)
        terms = _scratch.take(self._layout.terms, self._layout.dtype)
        terms[: len(self._first_terms)] = self._first_terms
        terms[self._layout.slot] = self._diagonal + diagonal
        return Factor(self._layout, terms)


class DiagonalFactor:
    """The factor for independent cells, which need no elimination."""

    def __init__(self, diagonal: Floats) -> None:
        self._diagonal = diagonal

    def solve(self, vector: Floats) -> Floats:
        return vector / self._diagonal

    def inverse_diagonal(self) -> Floats:
        return 1 / self._diagonal


class Factor:
    """The numeric factorisation: S⁻¹ and G for each stack of fronts."""

    def __init__(self, layout: Layout, terms: Floats) -> None:
        self._layout = layout
        self._parts: list[tuple[StackLayout, Floats, Floats]] = []
        blocks: Floats | None = None  # the lone fronts' updates, summed
        for stage, assembly in zip(layout.stages, layout.assembly, strict=True):
            part = assembly @ terms
            if blocks is not None:
                part += blocks[stage.entries]
            own, links = stage.split(part)
            _invert_roots(own)
            if stage.boundary_entries is None:
                if blocks is None:
                    blocks = np.empty(layout.entries, layout.dtype)
                    blocks[stage.entries.stop :] = 0
                _eliminate_alone(stage, own[0], links[0], blocks)
            else:
                _eliminate(own, links, terms[stage.updates].reshape(stage.boundary_entries.shape))
            self._parts.append((stage, own, links))

    def solve(self, vector: Floats) -> Floats:
        """Return the inverse times `vector`, by forward and back substitution."""
        x = np.zeros(self._layout.slots)
        x[self._layout.slot] = vector
        for stage, _, gain in self._parts:
            part = x[stage.slots].reshape(stage.count, 1, stage.size)
            np.add.at(x, stage.boundary.ravel(), (part @ gain).ravel())
        for stage, inverse, gain in reversed(self._parts):
            part = x[stage.slots].reshape(stage.count, stage.size, 1)
            np.add(inverse @ part, gain @ x.take(stage.boundary), out=part)
        return x[self._layout.slot]

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of the inverse, by the Takahashi recursion."""
        entries = _scratch.take(self._layout.entries, self._layout.dtype)
        diagonal = np.empty(self._layout.slots)
        for stage, inverse, gain in reversed(self._parts):
            own, links = stage.split(entries[stage.entries])
            part = diagonal[stage.slots].reshape(stage.count, stage.size)
            if stage.boundary_entries is None:
                _multiply_by_boundary(stage, gain[0], entries, out=links[0])
            else:
                # With a mode, `take` does not check each index.
                border = entries.take(stage.boundary_entries, mode="wrap")
                if stage.leaves:  # no other front needs their blocks
                    np.add(np.einsum("fij,fij->fi", gain @ border, gain), inverse.diagonal(0, 1, 2), out=part)
                    continue
                np.matmul(gain, border, out=links)
            np.add(inverse, links @ gain.transpose(0, 2, 1), out=own)
            part[...] = own.diagonal(0, 1, 2)
        return diagonal[self._layout.slot]


def _invert_roots(blocks: Floats) -> None:
    """Replace the upper triangle of each S by the triangular T for which S⁻¹ = T Tᵀ."""
    # LAPACK sees the transpose, and works in place. Keywords would take longer than small blocks do.
    lower = clean = overwrite = 1
    potrf, trtri = lapack.get_lapack_funcs(("potrf", "trtri"), dtype=blocks.dtype)
    for block in blocks.transpose(0, 2, 1):
        if potrf(block, lower, clean, overwrite)[1]:
            raise np.linalg.LinAlgError("the precision matrix is not positive definite")
        trtri(block, lower, 0, overwrite)


def _eliminate(own: Floats, links: Floats, update: Floats) -> None:
    """Turn a stack's T and C into S⁻¹ and G."""
    root = own.copy()
    whitened = own.transpose(0, 2, 1) @ links
    negated = -whitened
    np.matmul(whitened.transpose(0, 2, 1), negated, out=update)
    np.matmul(root, negated, out=links)
    np.matmul(root, root.transpose(0, 2, 1).copy(), out=own)


def _eliminate_alone(stage: StackLayout, own: Floats, links: Floats, entries: Floats) -> None:
    """Do as `_eliminate` for one large front, where it pays to use triangular BLAS routines."""
    root, (trmm, syrk) = own.T, blas.get_blas_funcs(("trmm", "syrk"), dtype=own.dtype)
    whitened = trmm(1.0, root, links.T, side=1, lower=1, trans_a=1, overwrite_b=1)
    update = syrk(-1.0, whitened, lower=1).T
    for block in stage.blocks:
        target = block.view(entries)
        target += update[block.within]
    trmm(-1.0, root, whitened, side=1, lower=1, overwrite_b=1)
    own[...] = trmm(1.0, root, root, lower=1, trans_a=1).T


def _multiply_by_boundary(stage: StackLayout, gain: Floats, entries: Floats, out: Floats) -> None:
    """Write G Σ_b of one large front into `out`."""
    border = np.empty((stage.width, stage.width), gain.dtype)
    for block in stage.blocks:
        border[block.within] = block.view(entries)
    symm = blas.get_blas_funcs("symm", dtype=gain.dtype)
    symm(1.0, border.T, gain.T, c=out.T, lower=1, overwrite_c=1)
