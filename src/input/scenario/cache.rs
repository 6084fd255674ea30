//! The parameters and drops that were built last, so that neighbouring blocks share them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use crate::model::{LargeScale, Parameters, Weather, WeatherBits};
use crate::sync::lock;

/// How many sets of parameters are kept, so that memory does not grow with the sweep or the weather record.
const KEPT_PARAMETERS: usize = 1024;

/// A point, and any recorded weather.
type PointInWeather = (u32, Option<WeatherBits>);
type Pending = Arc<OnceLock<Arc<LargeScale>>>;

#[derive(Debug, Default)]
pub(super) struct Cache {
    parameters: Mutex<HashMap<PointInWeather, Arc<Parameters>>>,
    /// By point and drop, the latest last.
    drops: Mutex<Vec<((u32, u64), Pending)>>,
}

impl Cache {
    pub fn parameters(
        &self,
        point: u32,
        weather: Option<Weather>,
        build: impl FnOnce() -> Parameters,
    ) -> Arc<Parameters> {
        let mut kept = lock(&self.parameters);
        if kept.len() >= KEPT_PARAMETERS {
            kept.clear();
        }
        kept.entry((point, weather.map(Weather::to_bits))).or_insert_with(|| Arc::new(build())).clone()
    }

    /// Keeps a few drops, since the next batch may begin in one. Threads that want the same one wait for each other.
    pub fn large_scale(&self, point: u32, drop: u64, build: impl FnOnce() -> LargeScale) -> Arc<LargeScale> {
        const KEPT_DROPS: usize = 4;
        let pending = {
            let mut kept = lock(&self.drops);
            let place = kept.iter().position(|(key, _)| *key == (point, drop));
            let pending = place.map_or_else(Pending::default, |place| kept.remove(place).1);
            if kept.len() >= KEPT_DROPS {
                kept.remove(0);
            }
            kept.push(((point, drop), pending.clone()));
            pending
        };
        pending.get_or_init(|| Arc::new(build())).clone()
    }
}
