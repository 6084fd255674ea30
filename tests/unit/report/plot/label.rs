use super::*;

#[test]
fn keys_read_as_words_with_units() {
    assert_eq!(axis("fronthaul.distance_m"), "Fronthaul distance (m)");
    assert_eq!(axis("rf.noise_density_dbm_per_mhz"), "RF noise density (dBm/MHz)");
    assert_eq!(axis("fso.fixed_capacity_mbps"), "Fronthaul capacity (Mbps)");
    assert_eq!(amount(ATTENUATION, 125.0), "heavy fog (125 dB/km)");
    assert_eq!(amount("network.ru_antennas", 4.0), "RU antennas = 4");
    assert_eq!(word(LINKS, "fso+mmwave+rf"), "optical + millimetre-wave + RF");
}

#[test]
fn the_names_of_cases_and_policies_are_never_reworded() {
    assert_eq!(word("case", "fso"), "fso");
    assert_eq!(compression(Scheme::FsoVq), Some("vector quantisation"));
    assert_eq!(compression(Scheme::policy("fso-mine")), None);
}

#[test]
fn numbers_are_set_as_in_print() {
    assert_eq!([-2.5, 20000.0, 1e-14, -2.5e9].map(number), ["−2.5", "20000", "10⁻¹⁴", "−2.5×10⁹"]);
    assert_eq!([68.6789, 12345.0, 0.0].map(rounded), ["68.7", "12300", "0"]);
}
