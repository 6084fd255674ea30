//! Small complex matrices with one block in each lane.

mod factor;
mod gram_schmidt;
mod jacobi;
mod matrix;
mod product;
mod unroll;

pub(crate) use factor::Factor;
pub(crate) use gram_schmidt::complete;
pub(crate) use jacobi::Rotations;
pub(crate) use matrix::{Cx, Matrix, Rows, inner_product, real_dot};
pub(crate) use product::{
    ADJOINT, FULL, HERMITIAN, LOWER_HALF, PLAIN, TRIANGLE_SQUARED, TRIANGULAR, multiply, multiply_into, stacked_gram,
    stacked_times_hermitian,
};
use unroll::unrolled_at_8;

#[cfg(test)]
#[path = "../../../../tests/unit/backend/cpu/linalg.rs"]
mod tests;
