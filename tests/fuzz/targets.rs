//! What the fuzzers in `fuzz/` do with an input. It is here so that `cargo test` keeps it working.

use std::fs;
use std::sync::LazyLock;
use std::time::Duration;

use timecone::{LoadOptions, Model, Options, Proof, Verdict};

/// Longer models are not read back, which would take most of the fuzzer's time.
const MAX_READ_BACK: usize = 20_000;

macro_rules! claim {
    ($name:literal, $false_limit:literal) => {
        ($name, include_str!(concat!("../fixtures/proofs/", $name, ".ha")), $false_limit)
    };
}

/// The model of each saved proof, and a value of its `limit` that makes the proof's verdict false.
const CLAIMS: [(&str, &str, &str); 15] = [
    claim!("closed", "1.999"),
    claim!("cell", "-0.001"),
    claim!("split", "1.999"),
    claim!("steps", "7.389"),
    claim!("within", "0.9999"),
    claim!("ellipsoid", "0.9999"),
    claim!("arrival", "-0.001"),
    claim!("quadratic", "1.999"),
    claim!("loop", "3.999"),
    claim!("linearised", "0.9999"),
    claim!("sparse", "1.9999"),
    claim!("projection", "0.9999"),
    claim!("symmetry", "0.9999"),
    claim!("run", "2.6932"),
    claim!("repeat", "1.1063"),
];

/// Each target says whether the input was accepted.
pub fn language(bytes: &[u8]) -> bool {
    // An `include` or a `load` must stay in the scratch folder.
    let letters = String::from_utf8_lossy(bytes).replace('\0', "");
    let leaves = (letters.contains("include") || letters.contains("load"))
        && letters.split('"').skip(1).any(|text| text.starts_with('/'));
    !leaves && !letters.contains("../") && read(&[("model.ha", bytes)])
}

/// The XML, then a form feed, then the cfg.
pub fn spaceex(bytes: &[u8]) -> bool {
    match bytes.iter().position(|&byte| byte == b'\x0c') {
        Some(end) => read(&[("model.xml", &bytes[..end]), ("model.cfg", &bytes[end + 1..])]),
        None => read(&[("model.xml", bytes)]),
    }
}

pub fn cfg(bytes: &[u8]) -> bool {
    read(&[("model.xml", include_bytes!("../fixtures/tank.xml")), ("model.cfg", bytes)])
}

pub fn flowstar(bytes: &[u8]) -> bool {
    read(&[("model.model", bytes)])
}

/// A matrix file's extension, a form feed, and its contents.
pub fn matrix(bytes: &[u8]) -> bool {
    let Some(end) = bytes.iter().position(|&byte| byte == b'\x0c') else { return false };
    let extension = &bytes[..end];
    if extension.len() != 3 || !extension.iter().all(u8::is_ascii_lowercase) {
        return false;
    }
    let name = format!("A.{}", extension.escape_ascii());
    let model = format!("const A = load(\"{name}\"); var x; flow x' = -x; init where x == 1;");
    read(&[("model.ha", model.as_bytes()), (&name, &bytes[end + 1..])])
}

/// The proof's `engine` names a model. With the false limit, the true verdict is the opposite one.
pub fn proof(bytes: &[u8]) -> bool {
    static MODELS: LazyLock<[[Model; 2]; CLAIMS.len()]> = LazyLock::new(|| {
        CLAIMS.map(|(_, text, false_limit)| {
            let mut changed = LoadOptions::default();
            changed.set = vec![("limit".to_owned(), false_limit.to_owned())];
            [LoadOptions::default(), changed].map(|options| Model::parse(text, &options).unwrap())
        })
    });
    let Ok(proof) = with_files(&[("proof.json", bytes)], |path| Proof::open(path)) else { return false };
    let text = proof.to_json();
    let named = CLAIMS.iter().position(|(name, ..)| text.contains(&format!("\"engine\":\"{name}\"")));
    let index = named.unwrap_or(0);
    let mut options = Options::default();
    options.threads = Some(1);
    options.timeout = Some(Duration::from_secs(1));
    let mut truths = [Verdict::Safe, Verdict::Unsafe];
    if ["run", "repeat"].contains(&CLAIMS[index].0) {
        truths.reverse();
    }
    let verdicts = MODELS[index].each_ref().map(|model| {
        let verification = model.check(&proof, &options).ok()?;
        verification.to_text(false);
        Some(verification.verdict()).filter(|&verdict| verdict != Verdict::Unknown)
    });
    assert!(verdicts.iter().zip(truths).all(|(verdict, truth)| verdict.is_none_or(|found| found == truth)));
    verdicts[0].is_some()
}

/// Reads the first file. A model that is accepted must be accepted again once it is printed.
fn read(files: &[(&str, &[u8])]) -> bool {
    let mut options = LoadOptions::default();
    options.describe_only = true;
    match with_files(files, |path| Model::open(path, &options)) {
        Err(error) => assert!(!error.render(false).is_empty()),
        Ok(model) => {
            model.warnings(false);
            let printed = model.to_ha();
            if printed.len() <= MAX_READ_BACK {
                Model::parse(&printed, &options).unwrap_or_else(|error| panic!("{printed}\n{error}"));
                model.to_spaceex().ok();
            }
            return true;
        }
    }
    false
}

fn with_files<T>(files: &[(&str, &[u8])], open: impl FnOnce(&std::path::Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    open(&folder.path().join(files[0].0))
}
