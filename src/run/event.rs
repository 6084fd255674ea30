//! What a run tells its caller.

/// What a run reports as it goes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// How far this call's share has come, in blocks over all points. Earlier runs' blocks count.
    Progress {
        /// The blocks solved.
        done: u64,
        /// The blocks needed, which grows under a stopping rule.
        total: u64,
    },
    /// Something that the user should know, such as a fall-back to the CPU. A warning starts with `warning: `.
    Notice(&'a str),
}
