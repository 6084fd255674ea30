//! The useful floating-point operations of a kernel: the textbook counts for triangular and Hermitian complex
//! matrices, at two operations a real multiply-add, with no padding, logarithms or copies.

use crate::kernels::constants::BUDGET_MEMORY;
use crate::model::Sizes;

/// The multiply-adds of the three parts of an evaluation, in which each RU has `rank` rows in use.
fn parts(sizes: Sizes, rank: f64) -> [f64; 3] {
    let (m, k, n) = (sizes.radio_units as f64, sizes.users as f64, sizes.ru_antennas.min(sizes.users) as f64);
    // A complex product of a × b by b × c takes 4·a·b·c multiply-adds, a triangular or Hermitian one half of that,
    // and a Cholesky factor with its inverse a third.
    let effective = m * rank * (4.0 * rank * n + 4.0 / 3.0 * rank * rank + 4.0 * n * k);
    let combine = 2.0 * m * rank * k * k + 2.0 * k.powi(3);
    let differentiate = m * rank * (4.0 * k * k + 4.0 * n * k + 2.0 * rank * k + 6.0 * rank * n);
    [effective, combine, differentiate]
}

/// For one objective with its gradient, with this many rows in use in the whole network.
pub(super) fn evaluation(sizes: Sizes, rows: f64) -> f64 {
    2.0 * parts(sizes, rows / sizes.radio_units as f64).iter().sum::<f64>()
}

/// For one job at full rank, or `None` where the count depends on the data.
pub(super) fn useful(kernel: &str, sizes: Sizes, steps: u32) -> Option<f64> {
    let (m, n, antennas) =
        (sizes.radio_units as f64, sizes.ru_antennas.min(sizes.users) as f64, sizes.ru_antennas as f64);
    let [effective, combine, differentiate] = parts(sizes, n);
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
