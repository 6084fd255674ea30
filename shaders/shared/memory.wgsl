// A job's named matrices and lists. The host places each in workgroup memory if it fits, and otherwise in `spilled`:
//
//   #matrix SCOPE ROWS COLUMNS: NAME …
//   #list LENGTH: NAME …
//   #carried LENGTH: NAME …    a list that is always in `spilled`, for the next dispatch

#import spilled
#import team

// A name stands for one matrix for each subset of RUs, for one panel of stacked rows, for one matrix for each RU, or for a
// single matrix.
const EACH_SUBSET = 0u;
const IN_PANEL = 1u;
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

// The jobs of a workgroup take the places in turn, as their teams take the invocations.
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

// A row's place in a list with an item for each row of each RU.
fn index_of(row: Row) -> u32 {
    return row.m * ROWS + row.i;
}

// A barrier for work that wrote to no other matrices than these.
fn barrier_for(a: Matrix, b: Matrix) {
    if !a.on_chip || !b.on_chip {
        storageBarrier();
    }
    workgroupBarrier();
}

// What an address grows by from one entry to the next.
fn spacing(on_chip: bool) -> u32 {
    return select(1u, JOBS, on_chip);
}

fn job_address(on_chip: bool) -> u32 {
    return select(seat * SPILLED, team(), on_chip);
}

// An address can be moved by whole rows and columns. Where those are constants, the move costs no instruction.
fn address_of(a: Matrix, p: Place) -> u32 {
    // A single matrix serves every RU.
    let which = select(p.m, 0u, matrices_of(a) == 1u);
    return moved(a, job_address(a.on_chip) + which * (a.matrix_step * spacing(a.on_chip)), p.i, p.j);
}

fn moved(a: Matrix, address: u32, rows: u32, columns: u32) -> u32 {
    return address + rows * (a.row_step * spacing(a.on_chip)) + columns * (a.column_step * spacing(a.on_chip));
}

fn entry_at(a: Matrix, address: u32) -> vec2f {
    if a.on_chip {
        return chip_entries[address + a.start * JOBS] * vec2f(1.0, a.sign);
    }
    return spilled_entry(address + a.start) * vec2f(1.0, a.sign);
}

fn put_entry_at(a: Matrix, address: u32, value: vec2f) {
    if a.on_chip {
        chip_entries[address + a.start * JOBS] = value;
    } else {
        put_spilled_entry(address + a.start, value);
    }
}

fn entry(a: Matrix, p: Place) -> vec2f {
    return entry_at(a, address_of(a, p));
}

fn put_entry(a: Matrix, p: Place, value: vec2f) {
    put_entry_at(a, address_of(a, p), value);
}

fn item_address(list: List, index: u32) -> u32 {
    return job_address(list.on_chip) + index * spacing(list.on_chip) + list.start * spacing(list.on_chip);
}

fn item(list: List, index: u32) -> f32 {
    if list.on_chip {
        return chip_items[item_address(list, index)];
    }
    return spilled_item(item_address(list, index));
}

fn put_item(list: List, index: u32, value: f32) {
    if list.on_chip {
        chip_items[item_address(list, index)] = value;
    } else {
        put_spilled_item(item_address(list, index), value);
    }
}
