// What L-BFGS remembers of each variable. A variable belongs to one lane, which numbers its own from 0. Their histories stay
// in registers where they are few. The loops over them then have constant bounds, so that a compiler can unroll them.

#import memory

struct History {
    best_point: vec2f,
    best_gradient: vec2f,
    // H
    preconditioner: f32,
    // The steps s and the falls y of the gradient, newest first.
    steps: array<vec2f, MEMORY>,
    falls: array<vec2f, MEMORY>,
}

// The histories that are not in registers.
#matrix ONCE STORED_HISTORIES TEAM: BEST_POINTS BEST_GRADIENTS
#matrix ONCE MEMORY*STORED_HISTORIES TEAM: STEPS FALLS
#list STORED_HISTORIES*TEAM: PRECONDITIONERS

const IN_REGISTERS = STORED_HISTORIES == 0u;

var<private> histories: array<History, select(1u, OWN_VARIABLES, IN_REGISTERS)>;

fn history_of(variable: u32) -> History {
    if IN_REGISTERS {
        return histories[variable];
    }
    var history = History();
    history.best_point = entry(BEST_POINTS, Place(0u, variable, lane));
    history.best_gradient = entry(BEST_GRADIENTS, Place(0u, variable, lane));
    history.preconditioner = item(PRECONDITIONERS, variable * TEAM + lane);
    for (var age = 0u; age < MEMORY; age++) {
        history.steps[age] = entry(STEPS, Place(0u, variable * MEMORY + age, lane));
        history.falls[age] = entry(FALLS, Place(0u, variable * MEMORY + age, lane));
    }
    return history;
}

fn put_steps(variable: u32, history: History) {
    if IN_REGISTERS {
        histories[variable] = history;
        return;
    }
    for (var age = 0u; age < MEMORY; age++) {
        put_entry(STEPS, Place(0u, variable * MEMORY + age, lane), history.steps[age]);
    }
}

// Everything but the steps.
fn put_trial(variable: u32, history: History) {
    if IN_REGISTERS {
        histories[variable] = history;
        return;
    }
    put_entry(BEST_POINTS, Place(0u, variable, lane), history.best_point);
    put_entry(BEST_GRADIENTS, Place(0u, variable, lane), history.best_gradient);
    put_item(PRECONDITIONERS, variable * TEAM + lane, history.preconditioner);
    for (var age = 0u; age < MEMORY; age++) {
        put_entry(FALLS, Place(0u, variable * MEMORY + age, lane), history.falls[age]);
    }
}
