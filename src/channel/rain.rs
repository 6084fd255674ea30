//! What rain takes from radio waves and from light.

use crate::model::Polarisation;

/// A fit over x = log10(f / GHz): a straight line plus bells a·exp(−((x − b)/c)²).
struct Fit {
    /// a, b and c of each.
    bells: &'static [[f64; 3]],
    slope: f64,
    intercept: f64,
}

impl Fit {
    fn at(&self, x: f64) -> f64 {
        let bell = |[a, b, c]: &[f64; 3]| a * libm::exp(-((x - b) / c).powi(2));
        self.bells.iter().map(bell).sum::<f64>() + self.slope * x + self.intercept
    }
}

/// log10 k and α of ITU-R P.838-3.
const HORIZONTAL: [Fit; 2] = [
    Fit {
        bells: &[
            [-5.33980, -0.10008, 1.13098],
            [-0.35351, 1.26970, 0.45400],
            [-0.23789, 0.86036, 0.15354],
            [-0.94158, 0.64552, 0.16817],
        ],
        slope: -0.18961,
        intercept: 0.71147,
    },
    Fit {
        bells: &[
            [-0.14318, 1.82442, -0.55187],
            [0.29591, 0.77564, 0.19822],
            [0.32177, 0.63773, 0.13164],
            [-5.37610, -0.96230, 1.47828],
            [16.1721, -3.29980, 3.43990],
        ],
        slope: 0.67849,
        intercept: -1.95537,
    },
];

const VERTICAL: [Fit; 2] = [
    Fit {
        bells: &[
            [-3.80595, 0.56934, 0.81061],
            [-3.44965, -0.22911, 0.51059],
            [-0.39902, 0.73042, 0.11899],
            [0.50167, 1.07319, 0.27195],
        ],
        slope: -0.16398,
        intercept: 0.63297,
    },
    Fit {
        bells: &[
            [-0.07771, 2.33840, -0.76284],
            [0.56727, 0.95545, 0.54039],
            [-0.20238, 1.14520, 0.26809],
            [-48.2991, 0.791669, 0.116226],
            [48.5833, 0.791459, 0.116479],
        ],
        slope: -0.053739,
        intercept: 0.83433,
    },
];

/// k·R^α, on a level path.
pub(crate) fn radio_db_per_km(rain_mm_per_h: f64, frequency_ghz: f64, polarisation: Polarisation) -> f64 {
    let fits = match polarisation {
        Polarisation::Horizontal => &HORIZONTAL,
        Polarisation::Vertical => &VERTICAL,
    };
    let [log_k, alpha] = fits.each_ref().map(|fit| fit.at(libm::log10(frequency_ghz)));
    libm::exp10(log_k) * libm::pow(rain_mm_per_h, alpha)
}

/// Carbonneau's 1.076·R^0.67, for any wavelength.
pub(crate) fn optical_db_per_km(rain_mm_per_h: f64) -> f64 {
    1.076 * libm::pow(rain_mm_per_h, 0.67)
}
