use super::*;

#[test]
fn every_example_in_the_help_is_a_valid_command() {
    let root = Cli::command();
    let helps = root.get_subcommands().chain([&root]).filter_map(|command| command.get_after_help());
    let text: String = helps.map(|help| format!("{help}\n")).collect();
    let examples: Vec<&str> = text.lines().map(str::trim).filter(|line| line.starts_with("foghaul ")).collect();
    assert!(examples.len() > 10);
    for example in examples {
        let command = example.split("  ").next().unwrap();
        let words = command.split(' ').take_while(|&word| word != ">").map(|word| word.trim_matches('\''));
        assert!(Cli::try_parse_from(words).is_ok(), "{example}");
    }
}
