// Matrix products, one tile of the result at a time.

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

// total + a·b. The tiles are held transposed, which swaps the factors.
fn plus_product(total: Tile, a: Tile, b: Tile) -> Tile {
    return Tile(total.re + b.re * a.re - b.im * a.im, total.im + b.im * a.re + b.re * a.im);
}

fn operand(m: Matrix, turned: bool, i: u32, j: u32) -> Tile {
    if turned {
        return adjoint(tile(m, j, i));
    }
    return tile(m, i, j);
}

// Tile (i, j) of a·b.
fn product_tile(a: Matrix, a_turned: bool, b: Matrix, b_turned: bool, form: u32, i: u32, j: u32) -> Tile {
    let first = select(0u, i, form == TRIANGULAR && a_turned);
    let end = select(select(a.columns, a.rows, a_turned), i + 1u, form == TRIANGULAR && !a_turned);
    var total = Tile();
    for (var k = rolled(first); k < end; k++) {
        total = plus_product(total, operand(a, a_turned, i, k), operand(b, b_turned, k, j));
    }
    return total;
}

// out = a·b
fn multiply(out: Matrix, a: Matrix, a_turned: bool, b: Matrix, b_turned: bool, form: u32) {
    for (var i = rolled(0u); i < out.rows; i++) {
        for (var j = rolled(0u); j < select(out.columns, i + 1u, form >= LOWER_HALF); j++) {
            let result = product_tile(a, a_turned, b, b_turned, form, i, j);
            put_tile(out, i, j, result);
            if form == HERMITIAN && j < i {
                put_tile(out, j, i, adjoint(result));
            }
        }
    }
}

// A loop's start, hidden from the compiler. Unrolling a loop over tiles only costs registers and compile time.
fn rolled(start: u32) -> u32 {
    return start + call.two - 2u;
}
