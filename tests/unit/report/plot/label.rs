use super::*;

#[test]
fn keys_read_as_words_with_units() {
    assert_eq!(axis("fronthaul.distance_m"), "Fronthaul distance (m)");
    assert_eq!(axis("rf.noise_density_dbm_per_mhz"), "RF noise density (dBm/MHz)");
    assert_eq!(case(ATTENUATION, 125.0), "heavy fog (125 dB/km)");
    assert_eq!(case("network.ru_antennas", 4.0), "RU antennas = 4");
}
