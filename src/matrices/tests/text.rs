use super::*;

fn table(text: &str) -> Result<Matrix> {
    parse(text.as_bytes(), "csv", None)
}

fn market(text: &str) -> Result<Matrix> {
    parse(format!("%%MatrixMarket matrix {text}").as_bytes(), "mtx", None)
}

#[test]
fn tables_are_read_as_people_save_them() {
    for text in [
        "0,1.5,0\n-2,0,.25",
        "\u{feff}0;1,5;0\r\n-2;0;0,25\r\n",
        "0\t1,5\t0\r-2\t0\t0,25\r",
        "0,1.5,0\r\r\n-2,0,.25\r\r\n",
        "  0.0D+00   1.5d0  -0\n −2 0e9999999 2.5E-01 # second\n",
        "0, 1.5,\t0,\n\n-2, 0,\t+0.25,\n,,,\n\n",
        "\"0\",\"1,5\",\"0\"\n\"-2\", \"0\" ,\"0,25\"",
        "sep=|\n0|1.5|0\n-2|0|0.25",
        "# a; b\n% c\n0,1.5,0\n#####\n-2,0,0.25",
        "x,\"y; \"\"m\"\"\",z (m/s)\n0,1.5,0\n-2,0,0.25",
        "state,x,y,z\np,0,1.5,0\nq,-2,0,0.25",
        "x1,0,1.5,0\nx2,-2,0,0.25",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0,1.5,0\n\"2\",-2,0,0.25",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 0 1.5 0\n\"2\" -2 0 0.25",
        "%%MatrixMarket matrix coordinate real general\n2 3 3\n1 2 1.5\n2 1 -2\n2 3 .25",
    ] {
        assert_eq!(table(text).unwrap(), matrix(A), "{text}");
    }
}

#[test]
fn small_tables_keep_their_first_row_and_column() {
    for (text, expected) in [
        ("0.1", "1/10"),
        ("0\n1", "0; 1"),
        ("0,1\n-2,-3", "0 1; -2 -3"),
        ("0,1\n0,-0.5", "0 1; 0 -0.5"),
        ("1,2\n3,4", "1 2; 3 4"),
        ("0.0,1,2\n3,4,5", "0 1 2; 3 4 5"),
        ("t,x\n0,5\n1,6\n2,7", "0 5; 1 6; 2 7"),
        ("sep=,\n1,2\n3,4\n5,6", "1 2; 3 4; 5 6"),
        ("sep=;\n1,2\n3,4\n5,6", "1.2; 3.4; 5.6"),
        ("1,234;2", "1.234 2"),
    ] {
        assert_eq!(table(text).unwrap(), matrix(expected), "{text}");
    }
}

#[test]
fn faulty_and_ambiguous_tables_are_refused() {
    for (text, words) in [
        ("# nothing", "no numbers"),
        ("x,y", "a header and no numbers"),
        ("1,,2\n3,4,5", "line 1, column 2: the cell is empty"),
        ("1,2,3\n4,5,", "is 2 on line 2, but 3 on line 1"),
        ("1,2\n,\n3,4", "line 2: all cells"),
        ("1\n\n2", "may be an empty cell"),
        ("1\n2\n\"\"", "line 3: the cell is empty"),
        ("x,1\n2,3", "the rest of the first row is not"),
        ("state,0,1\nx,2,3\ny,4,5", "the rest of the first row is not"),
        ("A\n0 1\n1 0", "is 1 on line 1, but 2 on line 2"),
        ("NaN,Inf\n1,2", "`NaN` is not a finite number"),
        ("#N/A,1\n1,2", "`#N/A` is not a number"),
        ("1\n#DIV/0!\n2", "`#DIV/0!` is not a number"),
        ("1+2j,3j\n1,2", "complex"),
        ("1/2,1", "`1/2` is not a number"),
        ("50%,1", "`50%` is not a number"),
        ("1,\u{1b}[0m", "`\u{fffd}[0m` is not a number"),
        ("\"1\"2,3", "closing quote"),
        ("\"1,2", "not closed"),
        ("0,1,2\n3,4,5", "may only number the columns"),
        ("0,1\n1.0,0.0\n0.5,0.5", "may only number the columns"),
        ("0,1.0,2.0\n1,3.0,4.0", "may only number the rows"),
        ("Unnamed: 0,x\n0,5\n1,6", "may only count the rows"),
        (",x\n7,5\n3,6", "has no heading"),
        ("0,5\n1,25\n-3,1", "one column with decimal commas"),
        ("-0,5\n1,25", "one column with decimal commas"),
        ("x\n0,5\n1,25", "is 1 on line 1, but 2 on line 2"),
        ("1,2;\n3,4;", "may mark decimals or separate cells"),
        ("1,000.5\n2,500.5", "may be the rest of the number"),
        ("1.234;5", "decimals or thousands"),
        ("\"1,234\",5", "decimals or thousands"),
        ("1.234;0,5", "but line 1 has a point"),
        ("# name: A\n# type: sparse matrix\n1 1 5", "Octave's text format"),
    ] {
        assert_refused(table(text), words);
    }
}

#[test]
fn text_past_a_limit_is_refused() {
    assert_refused(table(&"1\n".repeat(150_002)), "limit of 150000 rows");
    assert_refused(table(&"1,".repeat(150_002)), "limit of 150000 columns");
    assert_refused(table(&("1,".repeat(1_000) + "\n").repeat(2_001)), "limit of 2000000 non-zeros");
    assert_refused(table("1e5001"), "exponent within");
    assert_refused(market("array real general\n150001 99999999999"), "limit of 150000 rows or columns");
    assert_refused(market("coordinate real general\n9 9 2000001"), "limit of 2000000 non-zeros");
    let mut builder = matrix::Builder::new(1, 1).unwrap();
    let long = Rational::power_of_two(1_000_000);
    let added = (0..500).try_for_each(|_| builder.add(0, 0, long.clone()));
    assert_refused(added.and_then(|()| builder.finish()), "limit of 500000000 bits");
}

#[test]
fn matrix_market_mirrors_one_triangle() {
    for layout in ["array", "coordinate"] {
        let found = |kind| read(&fixture(&format!("{kind}_{layout}.mtx")), None).unwrap();
        assert_eq!(found("symmetric"), matrix("2 -1 0; -1 0 3; 0 3 5"));
        assert_eq!(found("skew"), matrix("0 1 0; -1 0 -3; 0 3 0"));
    }
    assert_eq!(market("coordinate pattern symmetric\n2 2 2\n1 2\n2 2").unwrap(), matrix("0 1; 1 1"));
}

#[test]
fn matrix_market_adds_repeated_entries() {
    let text = "coordinate real general\n1 2 4\n1 1 0.1\n1 2 3\n1 1 0.2\n1 2 -3";
    assert_eq!(market(text).unwrap(), matrix("0.3 0"));
}

#[test]
fn faulty_matrix_market_is_refused() {
    for (text, words) in [
        ("coordinate real", "line 1: this is not the banner"),
        ("coordinate complex general\n1 1 1\n1 1 1 1", "complex"),
        ("coordinate real general\n2 2 2\n1 1 1", "after 1 of its 2 entries"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1", "line 4: there are more entries"),
        ("coordinate real general\n2 2 1\n0 1 1", "counts from 1"),
        ("coordinate real general\n2 2 1\n3 1 1", "line 3: an entry lies outside"),
        ("coordinate real general\n2 2 1\n1 1 1,5", "decimal comma"),
        ("coordinate integer general\n2 2 1\n1 1 1.5", "expected an integer"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "both sides of the diagonal"),
        ("coordinate real skew-symmetric\n2 2 1\n1 1 1", "must be zero"),
        ("array real symmetric\n2 3", "cannot have size 2 × 3"),
        ("array real general\n2 2\n1 2\n3 4", "expected one number"),
    ] {
        assert_refused(market(text), words);
    }
}

#[test]
fn a_second_order_plant_is_data_though_it_looks_like_a_numbered_row() {
    let read = table("0,1\n-2.5,-0.5").unwrap();
    assert_eq!(read, Matrix { may_have_header: true, ..matrix("0 1; -2.5 -0.5") });
}
