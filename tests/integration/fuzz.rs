//! The fuzz targets, on their seeds and on the inputs with which they once found a fault.

use crate::common::{files, path};
use crate::fuzz_targets;

type Target = fn(&[u8]) -> bool;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(path("tests/fixtures").join(name)).unwrap()
}

#[test]
fn each_target_accepts_its_seeds_and_not_their_first_half() {
    let spaceex = [fixture("tank.xml"), fixture("tank.cfg")].join(&b'\x0c');
    let mut seeds: Vec<(Target, _)> = vec![
        (fuzz_targets::language, fixture("tank.ha")),
        (fuzz_targets::spaceex, spaceex),
        (fuzz_targets::cfg, fixture("tank.cfg")),
        (fuzz_targets::flowstar, fixture("ball.model")),
    ];
    for (extension, name) in [("mtx", "a_coordinate"), ("npy", "a_c"), ("npz", "a_csr"), ("mat", "a_v7")] {
        let contents = fixture(&format!("matrices/{name}.{extension}"));
        seeds.push((fuzz_targets::matrix, [extension.into(), contents].join(&b'\x0c')));
    }
    for file in files(&path("tests/fixtures/proofs"), "json") {
        seeds.push((fuzz_targets::proof, std::fs::read(file).unwrap()));
    }
    for (target, seed) in seeds {
        assert!(target(&seed) && !target(&seed[..seed.len() / 2]), "{}", String::from_utf8_lossy(&seed));
    }
}
