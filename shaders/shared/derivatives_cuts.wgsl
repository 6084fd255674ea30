// Each RU's term of the dual bound of Wyner-Ziv compression. Each eigenvalue γ > μ of Γ adds γ − μ − μ·ln(γ/μ), and
// tr(Γ·B) comes off.

#import information
#import orthogonal

// Γ, and then rows whose lengths are its eigenvalues.
#matrix EACH_UNIT ROWS ROWS: SLOPE

// With the inverses in INFORMATION.
fn measure_derivatives(bounds: Bounds) {
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        put_item(WEIGHTS, subset, jobs[job()].weights[subset]);
    }
    barrier();
    project(bounds);
    multiply(SLOPE, PROJECTED, adjoint(CHANNEL));
    orthogonalise(SLOPE, NO_FOLLOWER, ROWS, sqrt(EPSILON));
    for (var m = lane; m < UNITS; m += TEAM) {
        let multiplier = max(cut_multiplier(m), 1e-30);
        var term = 0.0;
        for (var i = 0u; i < ROWS; i++) {
            let above = max(sqrt(row_power(SLOPE, Row(m, i))) - multiplier, 0.0);
            term += above - multiplier * ln_1p(above / multiplier) - diagonal(EXPLAINED, m, i);
        }
        output(UNIT_OUTPUTS + 4u * m + 3u, term);
    }
}
