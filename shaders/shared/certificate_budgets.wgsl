// Separate decompression has no dual bound.

fn measure_dual_terms(bounds: Bounds) {}
