//! `tests/fixtures/matrices/make.py` writes the files that these tests read.

mod binary;
mod text;

use std::path::PathBuf;

use super::*;
use crate::number::Rational;

/// The matrix in every fixture whose name starts with `a_`.
const A: &str = "0 1.5 0; -2 0 0.25";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/matrices").join(name)
}

fn fixtures_of_a() -> Vec<PathBuf> {
    let mut paths: Vec<_> = fixture("").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.file_name().unwrap().to_str().unwrap().starts_with("a_"));
    assert!(paths.len() > 20);
    paths
}

/// The matrix whose rows are separated by semicolons.
fn matrix(text: &str) -> Matrix {
    let numbers = |row: &str| row.split_whitespace().map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<Rational>> = text.split(';').map(numbers).collect();
    let mut entries = Vec::new();
    for (row, values) in rows.iter().enumerate() {
        entries.extend(values.iter().enumerate().map(|(column, value)| (row, column, value.clone())));
    }
    entries.retain(|entry| !entry.2.is_zero());
    Matrix { rows: rows.len(), columns: rows[0].len(), entries, rank: 2, may_have_header: false }
}

#[track_caller]
fn assert_refused(result: Result<Matrix>, words: &str) {
    let error = format!("{:?}", result.expect_err(words));
    assert!(error.contains(words), "{words}: {error}");
}

#[test]
fn every_format_gives_the_same_matrix() {
    for path in fixtures_of_a() {
        assert_eq!(read(&path, None).unwrap(), matrix(A), "{}", path.display());
    }
}

#[test]
fn a_name_is_needed_only_among_several_matrices() {
    assert_eq!(read(&fixture("a_v7.mat"), Some("A")).unwrap(), matrix(A));
    assert_refused(read(&fixture("a_v7.mat"), Some("a")), "there is no `a`; its only matrix is `A`");
    assert_refused(read(&fixture("kinds.mat"), None), "its matrices are `tenth`, `vector`");
    assert_refused(read(&fixture("kinds.npz"), Some("vectr")), "did you mean `vector`?");
    for file in ["a_c.npy", "a_csr.npz", "a_pandas.csv", "a_array.mtx"] {
        assert_refused(read(&fixture(file), Some("A")), "one matrix with no name");
    }
}

#[test]
fn only_a_regular_file_of_a_known_kind_and_a_limited_size_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::create_dir(path("folder.csv")).unwrap();
    assert_refused(read(&path("folder.csv"), None), "folder.csv`: it is not a regular file");
    assert_refused(read(&path("absent.csv"), None), "absent.csv`: ");
    assert_refused(read(&path("book.xlsx"), None), "the extensions are .csv");
    File::create(path("large.npy")).unwrap().set_len(MAX_FILE_SIZE as u64 + 1).unwrap();
    assert_refused(read(&path("large.npy"), None), "limit of 128 MiB");
    fs::copy(fixture("a_c.npy"), path("A.NPY")).unwrap();
    assert_eq!(read(&path("A.NPY"), None).unwrap(), matrix(A));
}

#[test]
fn a_damaged_file_gives_an_error_or_a_well_formed_matrix() {
    for path in fixtures_of_a() {
        let bytes = fs::read(&path).unwrap();
        let extension = path.extension().unwrap().to_str().unwrap();
        let has_checksums = extension == "npz" || path.ends_with("a_sparse.mat");
        for at in 0..bytes.len() {
            let is_binary = matches!(extension, "npy" | "npz" | "mat");
            assert!(parse(&bytes[..at], extension, None).is_err() || !is_binary, "{} {at}", path.display());
            for byte in [0, 0xff, bytes[at] ^ 1, bytes[at] ^ 8] {
                let mut mutant = bytes.clone();
                mutant[at] = byte;
                let Ok(found) = parse(&mutant, extension, None) else { continue };
                assert!(!has_checksums || found == matrix(A), "{} {at}", path.display());
                assert!(found.entries.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)));
                assert!(found.entries.iter().all(|it| it.0 < found.rows && it.1 < found.columns));
            }
        }
    }
}
