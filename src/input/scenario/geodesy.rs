//! Latitudes and longitudes on the WGS 84 ellipsoid, as metres.

use nalgebra::Vector3;

use crate::model::Position;

const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;

/// The unit vectors to the east, to the north and upwards at [latitude, longitude].
fn directions(degrees: Position) -> [Vector3<f64>; 3] {
    let [(sin_lat, cos_lat), (sin_lon, cos_lon)] = degrees.map(|angle| libm::sincos(angle.to_radians()));
    [
        Vector3::new(-sin_lon, cos_lon, 0.0),
        Vector3::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
        Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
    ]
}

/// From the Earth's centre to a place on the ellipsoid.
fn geocentric_m(degrees: Position) -> Vector3<f64> {
    let ([_, _, up], eccentricity_squared) = (directions(degrees), FLATTENING * (2.0 - FLATTENING));
    let prime_vertical_radius_m = EQUATORIAL_RADIUS_M / (1.0 - eccentricity_squared * up.z * up.z).sqrt();
    prime_vertical_radius_m * Vector3::new(up.x, up.y, (1.0 - eccentricity_squared) * up.z)
}

/// The straight line between two places.
pub(super) fn distance_m(from: Position, to: Position) -> f64 {
    (geocentric_m(to) - geocentric_m(from)).norm()
}

/// A place's [east, north] in the plane that touches the ellipsoid at `origin`. At 10 km from there, lengths are too short by
/// about a millionth.
pub(super) fn east_and_north_m(origin: Position, place: Position) -> Position {
    let ([east, north, _], offset) = (directions(origin), geocentric_m(place) - geocentric_m(origin));
    [east.dot(&offset), north.dot(&offset)]
}
