use super::*;

fn card(model: (u32, u32), pci_address: &str, uuid: &str) -> Card {
    Card { route: "vulkan".into(), model, discrete: true, pci_address: pci_address.into(), uuid: uuid.into() }
}

/// The assignment as words, under variables written `NAME=VALUE`.
fn assigned(cards: &[Card], variables: &str) -> String {
    let value = |name: &str| variables.split(' ').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
    match assignment(cards, |name| value(name).map(String::from)) {
        Assignment::Guess(place, _) => format!("Guess({place})"),
        other => format!("{other:?}"),
    }
}

#[test]
fn a_card_is_listed_once_whatever_lists_it_again() {
    let listed = [("vulkan", 1), ("vulkan", 1), ("vulkan amdvlk", 1), ("dx12", 1), ("dx12", 1), ("dx12", 2)];
    let cards = listed.map(|(route, device)| Card { route: route.into(), model: (AMD, device), ..Card::default() });
    assert_eq!(first_listings(&cards), [true, true, false, false, false, true]);
}

#[test]
fn cuda_numbers_follow_pci_addresses_and_uuids_name_their_card() {
    let integrated = Card { discrete: false, ..card((AMD, 9), "0000:01:00.0", "ff") };
    let cards = [card((NVIDIA, 1), "0000:af:00.0", "ab12"), card((NVIDIA, 1), "0000:3b:00.0", "ac34"), integrated];
    for (value, wanted) in [
        ("0", "Certain(1)"),
        ("1,0", "Certain(0)"),
        ("GPU-AC-3", "Certain(1)"),
        ("GPU-a", "Guess(1)"),
        ("MIG-77", "Guess(1)"),
        ("3", "Guess(0)"),
        ("", "Hidden([0, 1])"),
        ("-1", "Hidden([0, 1])"),
    ] {
        assert_eq!(assigned(&cards, &format!("CUDA_VISIBLE_DEVICES={value}")), wanted, "{value}");
    }
    assert_eq!(assigned(&cards, ""), "Free");
    assert_eq!(assigned(&cards[2..], "CUDA_VISIBLE_DEVICES=1"), "Free");
}

#[test]
fn an_order_that_cannot_be_told_is_a_guess() {
    let mixed = [card((NVIDIA, 1), "0000:01:00.0", ""), card((NVIDIA, 2), "0000:02:00.0", "")];
    assert_eq!(assigned(&mixed, "CUDA_VISIBLE_DEVICES=1"), "Guess(1)");
    assert_eq!(assigned(&mixed, "CUDA_VISIBLE_DEVICES=1 CUDA_DEVICE_ORDER=PCI_BUS_ID"), "Certain(1)");
    let unplaced = [card((NVIDIA, 1), "", ""), card((NVIDIA, 1), "", "")];
    assert_eq!(assigned(&unplaced, "CUDA_VISIBLE_DEVICES=1"), "Guess(1)");
    assert_eq!(assigned(&unplaced[..1], "CUDA_VISIBLE_DEVICES=0"), "Certain(0)");
}

#[test]
fn amd_cards_follow_their_own_variable_first() {
    let cards = [card((AMD, 1), "0000:01:00.0", ""), card((AMD, 1), "0000:02:00.0", "")];
    assert_eq!(assigned(&cards, "CUDA_VISIBLE_DEVICES=0 ROCR_VISIBLE_DEVICES=1"), "Certain(1)");
    assert_eq!(assigned(&cards, "CUDA_VISIBLE_DEVICES=1"), "Certain(1)");
}
