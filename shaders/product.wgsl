// Matrix products, one tile of the result at a time.
//
// Shader compilers inline every call, so a stage lists its products in a function and runs them through one loop.
//
// llvmpipe runs the body once more, with every lane masked, if a loop's test is at the top. So short loops that store
// have it at the end. Mesa 22.3 lets later passes overwrite the values of a lane that has left, so a loop keeps the
// test at the top as well, unless all lanes leave together or no value outlives it.

// An operand as it stands, or its conjugate transpose.
const PLAIN = false;
const ADJOINT = true;

// A product with no structure.
const FULL = 0u;
// The left operand is stored lower triangular.
const TRIANGULAR = 1u;
// The result is Hermitian, and only its lower tiles are written.
const LOWER_HALF = 2u;
// The result is Hermitian.
const HERMITIAN = 3u;

// out = a·b
struct Product {
    out: Matrix,
    a: Matrix,
    a_turned: bool,
    b: Matrix,
    b_turned: bool,
    form: u32,
}

// total + a·b. The tiles are held transposed, which swaps the factors.
fn plus_product(total: Tile, a: Tile, b: Tile) -> Tile {
    return Tile(total.re + b.re * a.re - b.im * a.im, total.im + b.im * a.re + b.re * a.im);
}

fn operand(m: Matrix, turned: bool, i: u32, j: u32) -> Tile {
    let stored = tile(m, select(i, j, turned), select(j, i, turned));
    if turned {
        return adjoint(stored);
    }
    return stored;
}

fn multiply(p: Product) {
    multiply_onto(p, p.out, false);
}

// Sets out = `start` + a·b if `adding`.
fn multiply_onto(p: Product, start: Matrix, adding: bool) {
    let inner_tiles = select(p.a.columns, p.a.rows, p.a_turned);
    for (var i = rolled(0u); ; i++) {
        let first = select(0u, i, p.form == TRIANGULAR && p.a_turned);
        let end = select(inner_tiles, i + 1u, p.form == TRIANGULAR && !p.a_turned);
        for (var j = rolled(0u); ; j++) {
            var total = Tile();
            if adding {
                total = tile(start, i, j);
            }
            for (var k = first; k < end; k++) {
                total = plus_product(total, operand(p.a, p.a_turned, i, k), operand(p.b, p.b_turned, k, j));
                if k + 1u >= end { break; }
            }
            // A loop, since llvmpipe pays for a store under a false condition too.
            var place = vec2u(i, j);
            loop {
                put_tile(p.out, place.x, place.y, total);
                if p.form != HERMITIAN || place.x <= place.y { break; }
                total = adjoint(total);
                place = place.yx;
            }
            if j + 1u >= select(p.out.columns, i + 1u, p.form >= LOWER_HALF) { break; }
        }
        if i + 1u >= p.out.rows { break; }
    }
}

// A loop's start, hidden from the compiler. Unrolling a loop over tiles only costs registers and compile time.
fn rolled(start: u32) -> u32 {
    return start + call.two - 2u;
}
