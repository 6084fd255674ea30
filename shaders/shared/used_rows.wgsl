// The rows of the RUs' matrices that are in use. In a stage that TRIMS, each RU has only its first `rank_of` rows, and the
// team's work is spread over those alone. In any other stage every row is in use.

#import memory

// Each RU's rank, and the rows in use, counted through all RUs. Both hold whole numbers.
#list TRIMMING*UNITS: RANKS
#list TRIMMING*UNITS*ROWS: USED_ROWS

const TRIMS = TRIMMING == 1u;

var<private> used_row_count: u32 = UNITS * ROWS;

// The most rows in use in any job of the workgroup, and the largest rank. Loops with barriers run this far.
struct Bounds {
    rows: u32,
    rank: u32,
}

const EVERY_ROW = Bounds(UNITS * ROWS, ROWS);

// After RANKS is set and a barrier, lists the rows in use.
fn list_used_rows() -> Bounds {
    if !TRIMS {
        return EVERY_ROW;
    }
    // Each lane lists a run of RUs, after those of the lanes before it.
    const RUN = (UNITS + TEAM - 1u) / TEAM;
    var count = 0u;
    var largest = 0u;
    for (var m = 0u; m < UNITS; m++) {
        let rank = rank_of(m);
        for (var i = 0u; m / RUN == lane && i < rank; i++) {
            put_item(USED_ROWS, count + i, f32(m * ROWS + i));
        }
        count += rank;
        largest = max(largest, rank);
    }
    used_row_count = count;
    barrier();
    return Bounds(workgroup_max(count * u32(lane == 0u)), workgroup_max(largest * u32(lane == 0u)));
}

fn rank_of(m: u32) -> u32 {
    if TRIMS {
        return u32(item(RANKS, m));
    }
    return ROWS;
}

fn is_trimmed(a: Matrix) -> bool {
    return TRIMS && a.scope == EACH_UNIT;
}

// The rows in use of square matrix m.
fn order_of(a: Matrix, m: u32) -> u32 {
    if is_trimmed(a) {
        return rank_of(m);
    }
    return a.rows;
}

// The next two are `rows_of` and `row_of`, for the rows in use.

fn used_rows_of(a: Matrix) -> u32 {
    return select(rows_of(a), used_row_count, is_trimmed(a));
}

fn used_row(a: Matrix, index: u32) -> Row {
    if is_trimmed(a) {
        return row_of(a, u32(item(USED_ROWS, index)));
    }
    return row_of(a, index);
}
