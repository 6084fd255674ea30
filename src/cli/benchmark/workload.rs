//! The blocks that the benchmark solves.

use std::sync::Arc;
use std::time::Duration;

use crate::channel::Given;
use crate::channel::drop::dropped_users;
use crate::engine::{Request, Task};
use crate::model::{Parameters, Scheme, Sizes, Solver};

/// What is timed, and for how long.
#[derive(Clone)]
pub(super) struct Workload {
    pub parameters: Arc<Parameters>,
    pub seed: u64,
    pub duration: Duration,
    /// If users and RUs are dropped at random, the side of their square.
    pub side_m: Option<f64>,
}

impl Workload {
    pub fn under(&self, solver: Solver) -> Workload {
        let mut parameters = Parameters::clone(&self.parameters);
        parameters.solver.method = solver;
        Workload { parameters: Arc::new(parameters), ..self.clone() }
    }

    pub fn takes_gss_aco(&self) -> bool {
        self.parameters.sizes.radio_units <= Sizes::MAX_GSS_ACO_UNITS
    }

    pub fn request(&self, scheme: Scheme) -> Request {
        Request { seed: self.seed, schemes: vec![scheme], save_matrices: false, user_rates: false }
    }

    pub fn tasks(&self, first: usize, count: usize) -> Vec<Task> {
        let task = |block| Task {
            point: 0,
            block,
            parameters: self.parameters.clone(),
            given: self
                .side_m
                .map_or_else(Given::default, |side_m| dropped_users(self.parameters.sizes, side_m, self.seed, block)),
            audit: false,
        };
        (first as u64..).take(count).map(task).collect()
    }
}
