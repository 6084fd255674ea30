"""Small complex matrices with the batch as their last axis, unrolled so that XLA vectorises across blocks."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

# XLA's fusion recomputes a value in every kernel that reads it. A barrier stores it once.
stored = jax.lax.optimization_barrier


def total(terms: Array) -> Array:
    """The sum over the first axis, as plain additions, which beat XLA's reduction."""
    return stored(reduce(jnp.add, list(terms)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Matrix:
    """Both parts are (rows, columns, batch)."""

    re: Array
    im: Array

    @staticmethod
    def from_batch(values: Array) -> "Matrix":
        """From complex matrices with the batch first."""
        return stored(Matrix(jnp.moveaxis(values.real, 0, -1), jnp.moveaxis(values.imag, 0, -1)))

    def to_batch(self) -> Array:
        return jnp.moveaxis(jax.lax.complex(self.re, self.im), -1, 0)

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.re - other.re, self.im - other.im)

    def __mul__(self, factor: Array) -> "Matrix":
        return Matrix(self.re * factor, self.im * factor)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        terms = (self[:, k : k + 1].times(other[k : k + 1]) for k in range(self.re.shape[1]))
        return stored(reduce(Matrix.__add__, terms))

    def __getitem__(self, index: Any) -> "Matrix":
        return Matrix(self.re[index], self.im[index])

    def row(self, i: Array) -> "Matrix":
        return jax.tree.map(lambda part: jax.lax.dynamic_index_in_dim(part, i, 0), self)

    def column(self, j: Array) -> "Matrix":
        return jax.tree.map(lambda part: jax.lax.dynamic_index_in_dim(part, j, 1), self)

    def times(self, other: "Matrix") -> "Matrix":
        """The product entry by entry, with broadcasting."""
        return Matrix(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def adjoint(self) -> "Matrix":
        return Matrix(self.re.swapaxes(0, 1), -self.im.swapaxes(0, 1))

    def plus_identity(self) -> "Matrix":
        return Matrix(self.re + np.eye(len(self.re), dtype=np.float32)[..., None], self.im)

    def row_dots(self, other: "Matrix") -> Array:
        """The real inner product of each row with the other's."""
        return total((self.re * other.re + self.im * other.im).swapaxes(0, 1))

    def inverse(self) -> tuple["Matrix", Array]:
        """The inverse of a positive definite matrix by Gauss-Jordan steps, and the matrix's log-determinant."""

        def eliminate(k: Array, state: tuple[Matrix, Array]) -> tuple[Matrix, Array]:
            matrix, determinant = state
            at = jnp.arange(len(matrix.re)) == k
            in_row, in_column = at[:, None, None], at[None, :, None]
            row, column = matrix.row(k), matrix.column(k)
            pivot = row.column(k).re[0, 0]
            column, row = stored((column.put(in_row, -1), row.put(in_column, 1) * (1 / pivot)))
            return matrix.put(in_row | in_column, 0) - column.times(row), determinant * pivot

        start = self, jnp.ones_like(self.re[0, 0])
        matrix, determinant = jax.lax.fori_loop(0, len(self.re), eliminate, start)
        return stored((matrix, jnp.log(determinant)))

    def put(self, where: Array, value: float) -> "Matrix":
        return Matrix(jnp.where(where, value, self.re), jnp.where(where, 0, self.im))


def stack(*parts: Matrix, axis: int = 0) -> Matrix:
    return jax.tree.map(lambda *arrays: jnp.concatenate(arrays, axis), *parts)


def orthogonalise(matrix: Matrix, sweeps: int) -> tuple[Matrix, Matrix]:
    """Uᴴ·X with orthogonal rows, and the unitary Uᴴ, by Jacobi rotations of disjoint pairs of an even count of rows."""
    rows, columns, _ = matrix.re.shape

    def rotate(_: int, halves: tuple[Matrix, Matrix]) -> tuple[Matrix, Matrix]:
        upper, lower = halves
        a, b = upper[:, :columns], lower[:, :columns]
        inner = Matrix(a.row_dots(b), a.row_dots(Matrix(-b.im, b.re)))
        gap, power = (a.row_dots(a) - b.row_dots(b)) / 2, inner.re**2 + inner.im**2
        ratio = stored(1 / (gap + jnp.copysign(jnp.sqrt(gap**2 + power + 1e-20), gap)))
        cosine = stored(jax.lax.rsqrt(1 + ratio**2 * power))
        cosine, sine = cosine[:, None], stored(inner * (cosine * ratio))[:, None]
        a, b = stored((upper * cosine + lower.times(sine), lower * cosine - upper.times(Matrix(sine.re, -sine.im))))
        # A round robin: the first row stays, and the others move on by one.
        return stack(a[:1], b[:1], a[1:-1]), stack(b[1:], a[-1:])

    zeros = jnp.zeros_like(matrix.re, shape=(rows, rows, matrix.re.shape[2]))
    both = stack(matrix, Matrix(zeros, zeros).plus_identity(), axis=1)
    both = stack(*jax.lax.fori_loop(0, sweeps * (rows - 1), rotate, (both[: rows // 2], both[rows // 2 :])))
    return stored((both[:, :columns], both[:, columns:]))
