//! The blocks that the benchmark solves.

use std::sync::Arc;
use std::time::Duration;

use crate::channel::{Given, large_scale};
use crate::engine::{Request, Task};
use crate::model::{Parameters, Scheme, Sizes, Solver};

/// What is timed, and for how long.
#[derive(Clone)]
pub(super) struct Workload {
    /// Before any drop.
    pub parameters: Arc<Parameters>,
    pub seed: u64,
    pub duration: Duration,
}

impl Workload {
    pub fn under(&self, solver: Solver) -> Workload {
        let mut parameters = Parameters::clone(&self.parameters);
        parameters.solver.method = solver;
        Workload { parameters: Arc::new(parameters), ..self.clone() }
    }

    pub fn takes_gss_aco(&self) -> bool {
        self.parameters.sizes.radio_units <= Sizes::MAX_GSS_ACO_UNITS && self.parameters.objective.is_none()
    }

    pub fn request(&self, scheme: Scheme) -> Request {
        Request::new(self.seed, vec![scheme])
    }

    pub fn tasks(&self, first: usize, count: usize) -> Vec<Task> {
        let (base, mut parameters) = (&self.parameters, self.parameters.clone());
        let task = |block: u64| {
            let drop = base.drop_of(block);
            if base.has_large_scale() && (block == first as u64 || drop != base.drop_of(block - 1)) {
                parameters = Arc::new(base.in_drop(Arc::new(large_scale(base, self.seed, drop.unwrap_or(0)))));
            }
            Task { point: 0, block, parameters: parameters.clone(), given: Given::default(), audit: false }
        };
        (first as u64..).take(count).map(task).collect()
    }
}
