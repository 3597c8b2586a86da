//! What other tools take for the same work.

use std::path::PathBuf;
use std::process::Command;

use crate::measure::measure;

/// CPU seconds of SpaceEx 0.9.8b, with each model's own settings, on the machine of `docs/benchmarks.md`.
const SPACEEX: [(&str, f64); 6] = [
    ("16 filters", 0.89),
    ("32 filters", 3.2),
    ("64 filters", 21.0),
    ("BLDF01-BDS01", 1.5),
    ("PLAD01-BND42", 0.43),
    ("PLAN01-UNB50", 108.0),
];

pub enum Peer {
    /// A stated figure.
    SpaceEx(f64),
    /// The binary, its arguments, and the line in which it gives the right answer.
    PhaverLite(PathBuf, [String; 4], &'static str),
}

impl Peer {
    pub fn spaceex(job: &str) -> Option<Self> {
        SPACEEX.iter().find(|(name, _)| *name == job).map(|(_, seconds)| Self::SpaceEx(*seconds))
    }

    /// A model such as `FISCS04`, with the settings that PHAVerLite's ARCH-COMP 2022 archive has for it.
    pub fn phaverlite(model: &str) -> Option<Self> {
        let variable = |name| std::env::var_os(name).map(PathBuf::from);
        let family = ["ACC", "DISC", "FISC", "TTE"].into_iter().find(|family| model.starts_with(family))?;
        let folder = variable("TIMECONE_PHAVERLITE_MODELS")?.join(family);
        let file = |name: String| folder.join(name).to_string_lossy().into_owned();
        let arguments = [
            if matches!(family, "DISC" | "TTE") { "-p=F_Poly" } else { "-p=Poly" }.to_owned(),
            "-v0".to_owned(),
            file(format!("{model}.pha")),
            file(format!("{model}-UB{}.cfg", &model[model.len() - 2..])),
        ];
        let answer = if model.contains("U0") { "not empty" } else { "empty" };
        Some(Self::PhaverLite(variable("TIMECONE_PHAVERLITE")?, arguments, answer))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::SpaceEx(_) => "SpaceEx",
            Self::PhaverLite(..) => "PHAVerLite",
        }
    }

    pub fn cpu_seconds(&self) -> f64 {
        match self {
            Self::SpaceEx(seconds) => *seconds,
            Self::PhaverLite(binary, arguments, answer) => {
                let usage = measure(Command::new(binary).args(arguments));
                assert!(usage.output.lines().any(|line| line == *answer), "no `{answer}` for {arguments:?}");
                usage.cpu
            }
        }
    }
}
