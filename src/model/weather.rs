//! The state of the atmosphere, as a weather record reports it.

/// The weather of one drop, which all of its links share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Weather {
    pub visibility_km: f64,
}

/// The bits of every field of a [`Weather`], which can be hashed and compared exactly.
pub(crate) type WeatherBits = [u64; 1];

impl Weather {
    pub fn to_bits(self) -> WeatherBits {
        let Weather { visibility_km } = self;
        [visibility_km.to_bits()]
    }
}
