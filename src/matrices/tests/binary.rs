use std::io::Write;

use super::*;

/// An element of a big-endian MAT-file. SciPy writes only the byte order of its machine.
fn element(code: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&code.to_be_bytes(), &(data.len() as u32).to_be_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn integers(values: &[i32]) -> Vec<u8> {
    element(5, &Vec::from_iter(values.iter().flat_map(|value| value.to_be_bytes())))
}

fn variable(flags: i32, size: [i32; 2], name: &str, data: &[Vec<u8>]) -> Vec<u8> {
    element(
        14,
        &[integers(&[flags, 0]), integers(&size), element(1, name.as_bytes()), data.concat()].concat(),
    )
}

fn mat_file(variables: &[Vec<u8>]) -> Result<Matrix> {
    parse(&[format!("{:124}\x01\0MI", "MATLAB 5.0").into_bytes(), variables.concat()].concat(), "mat", None)
}

#[test]
fn numbers_count_at_their_exact_value() {
    for file in ["kinds.npz", "kinds.mat"] {
        let found = |name| read(&fixture(file), Some(name)).unwrap();
        assert_eq!(found("tenth").entries, matrix("3602879701896397/36028797018963968").entries);
        assert_eq!(found("wide"), matrix("18446744073709551615"));
        assert_eq!(found("least"), matrix("-9223372036854775808"));
        assert_eq!(found("tiny"), matrix("1/16777216 65504"));
        assert_eq!(found("truth"), matrix("0 1 0; 1 0 1"));
    }
    assert_eq!(read(&fixture("kinds.mat"), Some("mask")).unwrap(), matrix("0 1 0; 1 0 1"));
}

#[test]
fn numpy_arrays_keep_their_rank() {
    let found = |name| read(&fixture("kinds.npz"), Some(name)).unwrap();
    assert_eq!(found("tenth").rank, 0);
    assert_eq!(found("vector"), Matrix { rank: 1, ..matrix("1; 0; -3") });
}

#[test]
fn what_is_not_a_real_matrix_is_refused() {
    for file in ["kinds.npz", "kinds.mat"] {
        assert_refused(read(&fixture(file), Some("complex")), "`complex`: the matrix is complex");
        assert_refused(read(&fixture(file), Some("nan")), "row 1, column 2 is NaN");
        assert_refused(read(&fixture(file), Some("cube")), "3 dimensions");
        assert_refused(read(&fixture(file), Some("empty")), "empty, with size 0 × 3");
    }
    assert_refused(read(&fixture("kinds.npz"), Some("pickled")), "pickled Python objects");
    assert_refused(read(&fixture("kinds.npz"), Some("record")), "named fields");
    assert_refused(read(&fixture("kinds.mat"), Some("options")), "it is a struct");
    assert_refused(read(&fixture("dia.npz"), None), "tocsr");
    assert_refused(
        parse(&fs::read(fixture("a_c.npy")).unwrap().repeat(2), "npy", None),
        "more than one array",
    );
}

#[test]
fn other_formats_of_matlab_and_octave_are_named() {
    assert_refused(read(&fixture("v4.mat"), None), "format 4");
    assert_refused(parse(format!("{:124}\0\x02IM", "MATLAB 7.3").as_bytes(), "mat", None), "format 7.3");
    assert_refused(parse(b"# Created by Octave 9\n# name: A\n", "mat", None), "Octave's text format");
    assert_refused(parse(b"   1.0000000e+00\n", "mat", None), "save -ascii");
}

#[test]
fn big_endian_doubles_may_be_stored_as_short_integers() {
    let a = variable(6, [2, 2], "A", &[element(3, &[0, 1, 0xff, 0xfe, 1, 0, 0, 0])]);
    assert_eq!(mat_file(std::slice::from_ref(&a)).unwrap(), matrix("1 256; -2 0"));
    assert_refused(mat_file(&[a.clone(), a]), "a name is needed");
}

#[test]
fn objects_do_not_hide_the_only_matrix() {
    let object = element(14, &[integers(&[17, 0]), element(1, b"sys"), element(1, b"MCOS")].concat());
    let contents = variable(9, [1, 1], "", &[element(2, &[1])]);
    assert_eq!(
        mat_file(&[object, variable(6, [1, 1], "A", &[element(2, &[7])]), contents]).unwrap(),
        matrix("7")
    );
}

#[test]
fn sparse_truth_values_are_bytes_that_are_marked_as_doubles() {
    let parts = [integers(&[1, 0]), integers(&[0, 1, 2]), element(9, &[1, 1])];
    assert_eq!(mat_file(&[variable(0x205, [2, 2], "A", &parts)]).unwrap(), matrix("0 1; 1 0"));
}

#[test]
fn stated_sizes_past_a_limit_are_refused_without_their_data() {
    assert_refused(mat_file(&[variable(6, [1, 150_001], "A", &[element(9, &[])])]), "limit of 150000 rows");
    let parts = [integers(&[]), integers(&[0, 2_000_001]), element(9, &[])];
    assert_refused(mat_file(&[variable(5, [9, 1], "A", &parts)]), "limit of 2000000 non-zeros");

    let mut large = variable(6, [9_000, 9_000], "A", &[]);
    large[4] = 0x27;
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&large).unwrap();
    let stream = encoder.finish().unwrap();
    assert_refused(mat_file(&[element(15, &stream)[..8 + stream.len()].to_vec()]), "inflates past the limit");
}
