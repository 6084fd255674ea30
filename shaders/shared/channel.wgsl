// A job's whitened channels Z = diag(ε)·Uᴴ·G, as in src/kernels/mod.rs.

#import batch
#import product

// Z
#matrix EACH_UNIT ROWS USERS: CHANNEL
// Each row's ε².
#list UNITS*ROWS: NOISE

// Without one, f is ln|W|, and no stage reads `objective`.
const HAS_UTILITY = UTILITY == 1u;

// One column of Z: its user, and that user's relative weight.
struct Column {
    user: f32,
    @size(12) weight: f32,
}

struct Objective {
    goal: u32,
    // By falling weight.
    @align(16) columns: array<Column, MOST_USERS>,
}

// The columns go against the order of decoding, which makes Cholesky's pivots the rates of successive cancellation.
fn user_of(column: u32) -> u32 {
    if HAS_UTILITY {
        return u32(objective.columns[column].user);
    }
    return USERS - 1u - column;
}

fn weight_of(column: u32) -> f32 {
    if HAS_UTILITY {
        return objective.columns[column].weight;
    }
    return 1.0;
}

fn is_scalar() -> bool {
    return config.scalar == 1u;
}

fn stored_unit(m: u32) -> u32 {
    return jobs[job()].block * UNITS + m;
}

// The signal's power λ in a row before whitening.
fn signal_power(row: Row) -> f32 {
    return channels[power_address(stored_unit(row.m), !is_scalar(), row.i)].x;
}

// ε² for a column of RU m's quantiser.
fn column_noise(m: u32, j: u32) -> f32 {
    return item(NOISE, m * ROWS + j);
}

fn load_channels() {
    for (var index = lane; index < UNITS * ROWS; index += TEAM) {
        put_item(NOISE, index, select(1.0, 1.0 / (1.0 + signal_power(row_of(CHANNEL, index))), WHITENS));
    }
    barrier();
    let first_unit = stored_unit(0u);
    for (var e = lane; e < entries_of(CHANNEL); e += TEAM) {
        let p = place_of(CHANNEL, e);
        let gain = channels[channel_address(first_unit + p.m, !is_scalar(), p.i, user_of(p.j))];
        put_entry(CHANNEL, p, sqrt(item(NOISE, e / USERS)) * gain);
    }
    barrier();
}
