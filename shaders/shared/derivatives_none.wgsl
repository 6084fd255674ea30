// A quantiser that was searched for under budgets has no dual bound, and its gradient is not asked for.

fn measure_derivatives(bounds: Bounds) {}
