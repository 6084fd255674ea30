//! The state of the atmosphere, as a weather record reports it.

/// The weather of one drop, which all of its links share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Weather {
    pub visibility_km: f64,
    /// `None` if the record has no column of rain.
    pub rain_mm_per_h: Option<f64>,
}

/// The bits of every field of a [`Weather`], which can be hashed and compared exactly.
pub(crate) type WeatherBits = (u64, Option<u64>);

impl Weather {
    /// Since no field is negative, the bits are ordered as the values are.
    pub fn to_bits(self) -> WeatherBits {
        let Weather { visibility_km, rain_mm_per_h } = self;
        (visibility_km.to_bits(), rain_mm_per_h.map(f64::to_bits))
    }
}
