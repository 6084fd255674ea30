//! Which adapters are the same card, and which card a scheduler such as Slurm or Ray has assigned to the process.

const NVIDIA: u32 = 0x10de;
const AMD: u32 = 0x1002;

/// The variables in which schedulers name the cards, each with the vendor whose cards it numbers.
const VARIABLES: [(&str, u32); 3] =
    [("CUDA_VISIBLE_DEVICES", NVIDIA), ("ROCR_VISIBLE_DEVICES", AMD), ("HIP_VISIBLE_DEVICES", AMD)];

/// What identifies the card behind an adapter.
#[derive(Clone, Debug, Default)]
pub(super) struct Card {
    /// The graphics API and the driver. One such route lists each card once.
    pub route: String,
    /// The PCI vendor and device numbers, which cards of one model share.
    pub model: (u32, u32),
    pub discrete: bool,
    /// Empty if unknown.
    pub pci_address: String,
    /// Lower-case hexadecimal digits, or empty if unknown. NVIDIA gives CUDA and Vulkan the same one.
    pub uuid: String,
}

/// Whether each adapter is the first for its card.
///
/// Addresses cannot decide this, since DirectX 12 gives all cards of one model the same. So each model is taken from
/// the first route that lists it.
pub(super) fn first_listings(cards: &[Card]) -> Vec<bool> {
    let first_route = |card: &Card| cards.iter().find(|other| other.model == card.model).map(|first| &first.route);
    cards.iter().map(|card| first_route(card) == Some(&card.route)).collect()
}

/// What the environment says about the hardware cards.
#[derive(Debug, PartialEq)]
pub(super) enum Assignment {
    /// No variable names a card.
    Free,
    /// A variable forbids these cards.
    Hidden(Vec<usize>),
    Certain(usize),
    /// The likeliest card, and why it may be the wrong one.
    Guess(usize, String),
}

/// Reads the first device of the first variable that applies to any of the cards.
pub(super) fn assignment(cards: &[Card], variable: impl Fn(&str) -> Option<String>) -> Assignment {
    let places = |wanted: &dyn Fn(&Card) -> bool| (0..cards.len()).filter(|&i| wanted(&cards[i])).collect::<Vec<_>>();
    let given: Vec<_> = VARIABLES.iter().filter_map(|&(name, vendor)| Some((name, vendor, variable(name)?))).collect();
    let of_vendor = |vendor: u32| places(&|card| card.model.0 == vendor && (card.discrete || vendor == NVIDIA));
    // Slurm sets CUDA's variable for cards of any vendor.
    let Some((name, vendor, value)) = given.iter().find(|entry| !of_vendor(entry.1).is_empty()).or(given.first())
    else {
        return Assignment::Free;
    };
    let mut numbered = Some(of_vendor(*vendor)).filter(|own| !own.is_empty()).unwrap_or(places(&|card| card.discrete));
    let first = value.split(',').next().unwrap_or_default().trim();
    if numbered.is_empty() {
        return Assignment::Free;
    }
    if first.is_empty() || first.starts_with('-') || first == "NoDevFiles" {
        return Assignment::Hidden(numbered);
    }
    numbered.sort_by_key(|&i| &cards[i].pci_address);
    let guess = |place: usize, why: &str| Assignment::Guess(place, format!("{name} is {value}, but {why}"));
    let Ok(index) = first.parse::<usize>() else {
        let digits = first.trim_start_matches("GPU-").replace('-', "").to_lowercase();
        return match places(&|card| card.uuid.starts_with(&digits))[..] {
            [place] => Assignment::Certain(place),
            _ => guess(numbered[0], "no one adapter has that UUID"),
        };
    };
    let Some(&place) = numbered.get(index) else {
        // A container may show only its own cards, while the scheduler keeps the host's numbers.
        return guess(numbered[index % numbered.len()], &format!("the graphics drivers list only {}", numbered.len()));
    };
    // CUDA numbers the fastest card first, and equal ones by their PCI address.
    let by_address = numbered.iter().all(|&i| cards[i].model == cards[place].model)
        || *vendor == NVIDIA && variable("CUDA_DEVICE_ORDER").as_deref() == Some("PCI_BUS_ID");
    if numbered.len() > 1 && numbered.iter().any(|&i| cards[i].pci_address.is_empty()) {
        guess(place, "the driver does not give the cards' PCI addresses")
    } else if !by_address {
        guess(place, "the cards are of different models and CUDA_DEVICE_ORDER is not PCI_BUS_ID")
    } else {
        Assignment::Certain(place)
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/backend/gpu/cards.rs"]
mod tests;
