//! Reads a corpus of published SpaceEx and Flow* models, and converts each to `.ha` and to SpaceEx and back.
//!
//! `TIMECONE_CORPUS` must name its folder. There, `INDEX.tsv` has a heading and then a row for each model,
//! which begins with the paths of the model and of its cfg, or `-` for none.

use super::*;

/// The models that must be refused: part of the path of each, and part of the expected message.
const FAULTY: [(&str, &str); 8] = [
    ("deepPHA.xml", "`xTs_11`"),
    ("hbmc-fisher-ring/", "has no variable or label"),
    ("linear-switching/config.cfg", "there is no component `system`"),
    ("rendezvous/4d/THRUST1.cfg", "has no variable `ux`"),
    ("bball_nondet_flattened.xml", "found `with`"),
    ("cora/bouncing-ball/bball.cfg", "has no variable `x1`"),
    ("nonlinear/lut_table", "the function `lut`"),
    (".pha", "is not known"),
];

#[test]
#[ignore = "needs TIMECONE_CORPUS: a folder of SpaceEx and Flow* models with an INDEX.tsv"]
fn the_corpus_is_read_and_survives_both_round_trips() {
    let folder = std::env::var_os("TIMECONE_CORPUS")
        .expect("set TIMECONE_CORPUS to a folder of SpaceEx and Flow* models with an INDEX.tsv");
    let folder = Path::new(&folder);
    let index_path = folder.join("INDEX.tsv");
    let index = std::fs::read_to_string(&index_path)
        .unwrap_or_else(|cause| panic!("TIMECONE_CORPUS: cannot read {}: {cause}", index_path.display()));
    let rows: Vec<_> = index.lines().skip(1).collect();
    assert!(!rows.is_empty(), "TIMECONE_CORPUS: {} lists no model", index_path.display());
    let mut faults = Vec::new();
    for row in rows {
        let [model, cfg, ..] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let cfg_path = (model.ends_with(".xml") && cfg != "-").then(|| folder.join(cfg));
        let result = crate::load::file(&folder.join(model), &Request { cfg: cfg_path, ..lenient() });
        let cause = FAULTY.iter().find(|(part, _)| model.contains(part) || cfg.contains(part));
        match (result.map_err(|errors| errors.render(false)), cause) {
            (Ok(loaded), None) => faults.extend(
                std::panic::catch_unwind(|| assert_round_trips(&loaded.network, model))
                    .err()
                    .map(|_| model.to_owned()),
            ),
            (Err(errors), Some((_, cause))) if errors.contains(cause) => {}
            (result, _) => faults.push(format!("{model}: {}", result.err().unwrap_or("accepted".to_owned()))),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
