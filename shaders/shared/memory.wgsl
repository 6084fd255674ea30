// A job's named matrices and lists. The host places each in workgroup memory if it fits, and otherwise in `spilled`:
//
//   #matrix SCOPE ROWS COLUMNS: NAME …
//   #list LENGTH: NAME …
//   #carried LENGTH: NAME …    a list that is always in `spilled`, for the next dispatch

#import spilled
#import team

// A name stands for one matrix for each subset of RUs, for one tile of stacked rows, for one matrix for each RU, or for a
// single matrix.
const EACH_SUBSET = 0u;
const IN_TILE = 1u;
const EACH_UNIT = 2u;
const ONCE = 3u;

struct Matrix {
    start: u32,
    rows: u32,
    columns: u32,
    row_step: u32,
    column_step: u32,
    matrix_step: u32,
    // −1 for a view that is conjugated.
    sign: f32,
    scope: u32,
    on_chip: bool,
}

struct List {
    start: u32,
    on_chip: bool,
}

var<workgroup> chip_entries: array<vec2f, CHIP_ENTRIES * JOBS>;
var<workgroup> chip_items: array<f32, CHIP_ITEMS * JOBS>;

fn adjoint(a: Matrix) -> Matrix {
    return Matrix(a.start, a.columns, a.rows, a.column_step, a.row_step, a.matrix_step, -a.sign, a.scope, a.on_chip);
}

// How many matrices, rows and entries an operation on `a` covers.
fn matrices_of(a: Matrix) -> u32 {
    return select(select(1u, UNITS, a.scope == EACH_UNIT), SUBSETS, a.scope == EACH_SUBSET);
}

fn rows_of(a: Matrix) -> u32 {
    return matrices_of(a) * a.rows;
}

fn entries_of(a: Matrix) -> u32 {
    return rows_of(a) * a.columns;
}

// An entry's matrix, row and column.
struct Place {
    m: u32,
    i: u32,
    j: u32,
}

struct Row {
    m: u32,
    i: u32,
}

// Rows and entries are counted through all of a name's matrices.
fn row_of(a: Matrix, index: u32) -> Row {
    return Row(index / a.rows, index % a.rows);
}

fn place_of(a: Matrix, index: u32) -> Place {
    return Place(index / (a.rows * a.columns), index / a.columns % a.rows, index % a.columns);
}

fn address(a: Matrix, p: Place) -> u32 {
    // A single matrix serves every RU.
    let which = select(p.m, 0u, matrices_of(a) == 1u);
    return a.start + which * a.matrix_step + p.i * a.row_step + p.j * a.column_step;
}

fn entry(a: Matrix, p: Place) -> vec2f {
    if a.on_chip {
        return chip_entries[team * CHIP_ENTRIES + address(a, p)] * vec2f(1.0, a.sign);
    }
    return spilled_entry(seat * SPILLED + address(a, p)) * vec2f(1.0, a.sign);
}

fn put_entry(a: Matrix, p: Place, value: vec2f) {
    if a.on_chip {
        chip_entries[team * CHIP_ENTRIES + address(a, p)] = value;
    } else {
        put_spilled_entry(seat * SPILLED + address(a, p), value);
    }
}

fn item(list: List, index: u32) -> f32 {
    if list.on_chip {
        return chip_items[team * CHIP_ITEMS + list.start + index];
    }
    return spilled_item(seat * SPILLED + list.start + index);
}

fn put_item(list: List, index: u32, value: f32) {
    if list.on_chip {
        chip_items[team * CHIP_ITEMS + list.start + index] = value;
    } else {
        put_spilled_item(seat * SPILLED + list.start + index, value);
    }
}
