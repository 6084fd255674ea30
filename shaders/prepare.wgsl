// Draws blocks, finds their link capacities and whitens their access channels.
//
// A block's input is its index (two words), the two Rician amplitudes, the users' amplitudes and four numbers for
// each RU, then G and F if they are given. The options say whether G is given, F is given and turbulence is drawn.
// An RU's output is its optical nats, radio nats, their sensitivity, and the eigenvalues.

const LINK_INPUTS = 4u + USERS;
const GIVEN_INPUTS = LINK_INPUTS + 4u * UNITS;
const LINK_WORDS = 3u + ANTENNAS;

// F is padded to whole `Row`s.
const CU_TILES = (CU_ANTENNAS + 4u * ROW_CHUNKS - 1u) / (4u * ROW_CHUNKS) * ROW_CHUNKS;
const DRAWN_STRIDE = ANTENNA_TILES * CU_TILES * 8u + 2u * BASIS_SIZE;
const PREPARE_STRIDE = UNITS * DRAWN_STRIDE;

fn drawn_square(index: u32) -> Matrix {
    return Matrix(unit * DRAWN_STRIDE + index * BASIS_SIZE, ANTENNA_TILES, ANTENNA_TILES);
}

fn drawn(columns: u32) -> Matrix {
    return Matrix(unit * DRAWN_STRIDE + 2u * BASIS_SIZE, ANTENNA_TILES, columns);
}

fn input_word(word: u32) -> u32 {
    return inputs[job * call.input_words + word];
}

fn input(word: u32) -> f32 {
    return bitcast<f32>(input_word(word));
}

fn block_index() -> vec2u {
    return vec2u(input_word(0u), input_word(1u));
}

// Four inputs, `step` words apart. Those from column `count` on repeat the last.
fn input_four(first: u32, step: u32, chunk: u32, count: u32) -> vec4f {
    let at = first + min(columns_of(chunk), vec4u(count - 1u)) * step;
    return vec4f(input(at.x), input(at.y), input(at.z), input(at.w));
}

fn given_four(first: u32, step: u32, chunk: u32, count: u32) -> Four {
    return Four(input_four(first, step, chunk, count), input_four(first + 1u, step, chunk, count));
}

// Draws Fᵀ and the optical link.
@compute @workgroup_size(LANES)
fn draw_fronthaul(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, PREPARE_STRIDE) {
        return;
    }
    let block = block_index();
    let rician = vec2f(input(2u), input(3u));
    let given = GIVEN_INPUTS + 2u * ANTENNAS * (call.options.x * UNITS * USERS + unit * CU_ANTENNAS);
    for (var row = rolled(0u); row < ANTENNAS; row++) {
        for (var c = rolled(0u); c < CU_TILES; c++) {
            var f: Four;
            if call.options.y == 1u {
                f = given_four(given + 2u * row, 2u * ANTENNAS, c, CU_ANTENNAS);
            } else {
                f = plus_scaled(Four(vec4f(rician.x), ZEROS), vec4f(rician.y), normals(block, FRONTHAUL_STREAM, row, c));
            }
            put_four(drawn(CU_TILES), row, c, scaled(f, before(CU_ANTENNAS, c)));
        }
    }
    let link = LINK_INPUTS + 4u * unit;
    var amplitude = input(link + 1u);
    for (var which = 0u; which < 2u * call.options.z; which++) {
        amplitude *= gamma(block, which, input(link + 2u + which));
    }
    output(unit * LINK_WORDS, ook_nats(amplitude));
    leave();
}

@compute @workgroup_size(LANES)
fn fill_water(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, PREPARE_STRIDE) {
        return;
    }
    let radio = water_filling(drawn(CU_TILES), drawn_square(0u), drawn_square(1u), input(LINK_INPUTS + 4u * unit));
    output(unit * LINK_WORDS + 1u, radio.x);
    output(unit * LINK_WORDS + 2u, radio.y);
    leave();
}

// Draws G, and stores it with its singular vectors.
@compute @workgroup_size(LANES)
fn draw_access(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, PREPARE_STRIDE) {
        return;
    }
    let access = drawn(USER_TILES);
    set_identity(access, 0u);
    for (var row = rolled(0u); row < ANTENNAS; row++) {
        for (var c = rolled(0u); c < USER_TILES; c++) {
            var g: Four;
            if call.options.x == 1u {
                g = given_four(GIVEN_INPUTS + 2u * USERS * (unit * ANTENNAS + row), 2u, c, USERS);
            } else {
                g = scaled(normals(block_index(), ACCESS_STREAM, row, c), input_four(4u, 1u, c, USERS));
            }
            put_four(access, row, c, scaled(g, before(USERS, c)));
        }
    }
    let block = call.first_block + job;
    store_channel(block, STORED_CHANNEL, access);
    set_identity(drawn_square(0u), ANTENNAS);
    orthogonalise(access, drawn_square(0u), ANTENNAS, 16.0 * EPSILON, MAX_SWEEPS);
    store_channel(block, STORED_ROTATED, access);
    store_channel(block, STORED_BASIS, drawn_square(0u));
    for (var row = rolled(0u); row < ANTENNAS; row++) {
        output(unit * LINK_WORDS + 3u + row, row_power(access, row));
    }
    leave();
}

// Outputs G, flat (M, N, K).
@compute @workgroup_size(LANES)
fn read_channel(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, 0u) {
        return;
    }
    for (var row = rolled(0u); row < ANTENNAS; row++) {
        for (var c = rolled(0u); c < USER_TILES; c++) {
            let g = stored_four(jobs[job].block, STORED_CHANNEL, row, c);
            output_four(2u * USERS * (unit * ANTENNAS + row), c, USERS, g);
        }
    }
    leave();
}

// Outputs the complex entries of a chunk that lie in the `count` columns of a row.
fn output_four(row_start: u32, chunk: u32, count: u32, f: Four) {
    for (var column = 4u * chunk; column < min(count, 4u * chunk + 4u); column++) {
        let pair = entry_of(f, column);
        output(row_start + 2u * column, pair.x);
        output(row_start + 2u * column + 1u, pair.y);
    }
}
