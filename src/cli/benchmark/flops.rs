//! The useful floating-point operations of a kernel: the textbook counts for triangular and Hermitian complex
//! matrices, at two operations a real multiply-add, with no padding, logarithms or copies.

use crate::kernels::constants::BUDGET_MEMORY;
use crate::model::Sizes;

/// For one job at full rank, or `None` where the count depends on the data.
pub(super) fn useful(kernel: &str, sizes: Sizes, steps: u32) -> Option<f64> {
    let (m, k) = (sizes.radio_units as f64, sizes.users as f64);
    let (n, antennas) = (sizes.ru_antennas.min(sizes.users) as f64, sizes.ru_antennas as f64);
    // A complex product of a × b by b × c takes 4·a·b·c multiply-adds, a triangular or Hermitian one half of that,
    // and a Cholesky factor with its inverse a third.
    let effective = m * ((4.0 + 4.0 / 3.0) * n.powi(3) + 4.0 * n * n * k);
    let combine = 2.0 * m * n * k * k + 2.0 * k.powi(3);
    let differentiate = m * (4.0 * n * k * k + 6.0 * n * n * k + 6.0 * n.powi(3));
    let advance = m * 2.0 * n * n * (2 * BUDGET_MEMORY + 2) as f64;
    let evaluation = effective + combine + differentiate;
    let multiply_adds = match kernel {
        "effective channels" => effective,
        "combine" => combine,
        "differentiate" => differentiate,
        "objective and gradient" => evaluation,
        "ascend" => f64::from(steps + 1) * (evaluation + 2.0 * advance),
        "measure" => effective + combine,
        "prepare" => m * 4.0 * antennas * antennas * sizes.cu_antennas as f64,
        _ => return None,
    };
    Some(2.0 * multiply_adds)
}
