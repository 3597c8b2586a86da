//! Reads a table of decimals: finds its header, its row labels and its decimal mark.
//!
//! No standard says which cells are data. So a row or a column is left out only if it cannot be numbers of
//! the matrix, and a table that shows signs of two readings is refused.

use super::cells::{self, BLANKS, Row, Table};
use super::decimal;
use super::matrix::{Builder, Matrix, Result};
use super::names::quoted;
use crate::source::Diagnostic;

/// Words that stand for a value, and so are never taken for a heading.
const VALUES: [&str; 12] =
    ["nan", "inf", "infinity", "na", "n/a", "null", "none", "missing", "true", "false", "pi", "eps"];
/// Headings under which a column that counts the rows is probably not data.
const COUNTERS: [&str; 7] = ["#", "id", "index", "no", "nr", "row", "unnamed: 0"];

pub fn read(text: &str) -> Result<Matrix> {
    if text.lines().any(|line| line.starts_with("# name: ")) && text.contains("\n# type: ") {
        return Err(Diagnostic::error("it is in Octave's text format")
            .help("save it in Octave with `save -v7 plant.mat A`"));
    }
    let table = cells::split(text)?;
    let has_header = has_header(&table);
    let body = &table.rows[usize::from(has_header)..];
    if body.is_empty() {
        return Err(Diagnostic::error("it has a header and no numbers"));
    }
    let header = has_header.then(|| &table.rows[0]);
    check_widths(&table, header, body)?;
    let labels = usize::from(has_row_labels(header, body)?);
    decimal::check_count(body.iter().flat_map(|row| &row.cells[labels..]).copied())?;
    let has_decimal_commas = has_decimal_commas(body, labels, table.separator)?;

    let mut builder = Builder::new(body.len(), body[0].cells.len() - labels)?;
    for (index, row) in body.iter().enumerate() {
        for (column, &cell) in row.cells.iter().enumerate().skip(labels) {
            let value = match cell {
                "" => Err(Diagnostic::error("the cell is empty").help("write 0 if it is zero")),
                _ if has_decimal_commas => decimal::parse(&cell.replace(',', ".")),
                _ => decimal::parse(cell),
            };
            builder.add(index, column - labels, value.map_err(|error| at(row, column, error))?)?;
        }
    }
    if !table.is_declared {
        check_split_numbers(body, labels, &table)?;
    }
    let numbering = if !has_header && labels == 0 { check_numbering(body) } else { Ok(()) };
    // The matrices of a second-order plant look just like that, and are far more common.
    let is_plant = body.len() == 2 && body[0].cells.len() <= 2 && counts_from(0, &body[0].cells);
    let may_have_header = is_plant && numbering.is_err();
    numbering.or_else(|error| if is_plant { Ok(()) } else { Err(error) })?;
    check_gaps(body)?;
    Ok(Matrix { may_have_header, ..builder.finish()? })
}

fn at(row: &Row, column: usize, error: Diagnostic) -> Diagnostic {
    error.prefixed(&format!("line {}, column {}", row.line, column + 1))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn unsigned(cell: &str) -> &str {
    cell.trim_start_matches(['+', '-', '−'])
}

/// Whether a cell is a name. One that starts like a number, such as `1+2j` or `5%`, is a faulty number.
fn is_label(cell: &str) -> bool {
    cell == "#"
        || (cell.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && !VALUES.iter().any(|word| cell.eq_ignore_ascii_case(word)))
}

/// Whether the cells are the integers from `first` on, written plainly.
fn counts_from<'a>(first: usize, cells: impl IntoIterator<Item = &'a &'a str>) -> bool {
    cells.into_iter().zip(first..).all(|(cell, number)| *cell == number.to_string())
}

/// Whether there are several names that differ only in their digits, as `x1` and `x2` do.
fn is_series(names: &[&str]) -> bool {
    let stem = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    let Some(first) = names.first().map(|name| stem(name)) else { return false };
    names.len() > 1 && names.iter().all(|&name| name != first && stem(name) == first)
}

fn first_column<'a>(rows: &'a [Row]) -> impl Iterator<Item = &'a &'a str> {
    rows.iter().map(|row| &row.cells[0])
}

/// A header is all names. Beside an empty corner, it may also number the columns.
fn has_header(table: &Table) -> bool {
    match &table.rows[0].cells[..] {
        ["", rest @ ..] => {
            rest.iter().all(|cell| is_label(cell))
                || counts_from(0, rest)
                || (rest.len() > 1 && counts_from(1, rest))
        }
        cells => cells.iter().all(|cell| is_label(cell)),
    }
}

fn check_widths(table: &Table, header: Option<&Row>, body: &[Row]) -> Result<()> {
    let first = &body[0];
    let width = first.cells.len();
    // R's `write.table` has no heading above the row labels. A title of as many words must not pass for that.
    let fits = |header: &Row| {
        let is_labelled = is_series(&header.cells) || is_label(first.cells[0]);
        header.cells.len() == width
            || (table.separator == BLANKS && is_labelled && header.cells.len() + 1 == width)
    };
    let Some(odd) = header.filter(|it| !fits(it)).or(body.iter().find(|row| row.cells.len() != width)) else {
        return Ok(());
    };
    let error = Diagnostic::error(format!(
        "the number of cells is {} on line {}, but {width} on line {}",
        odd.cells.len(),
        odd.line,
        first.line
    ));
    let commas = if table.separator == ',' { "; for decimal commas, add the first line `sep=;`" } else { "" };
    Err(error.help(format!(
        "fill each empty cell, use one kind of separator, and start a line that is not a row with `#`{commas}"
    )))
}

/// Whether the first column names or numbers the rows.
fn has_row_labels(header: Option<&Row>, body: &[Row]) -> Result<bool> {
    let first = &body[0];
    let are_names = first.cells.len() > 1 && first_column(body).all(|cell| is_label(cell));
    let are_numbered = counts_from(0, first_column(body)) || counts_from(1, first_column(body));
    let Some(header) = header else {
        // In `state,0,1` above `x,2,3`, the numbers may be headings. In `x1,0,1` above `x2,2,3` they are not.
        if are_names && is_series(&Vec::from_iter(first_column(body).copied())) {
            return Ok(true);
        }
        let Some(column) = first.cells.iter().position(|cell| is_label(cell)) else { return Ok(false) };
        let cause = format!("{} is text, but the rest of the first row is not", quoted(first.cells[column]));
        let help = "give every column a name in a header row, or write only numbers";
        return Err(at(first, column, Diagnostic::error(cause).help(help)));
    };
    let corner = if header.cells.len() < first.cells.len() { "" } else { header.cells[0] };
    let is_counter = are_numbered && COUNTERS.iter().any(|word| corner.eq_ignore_ascii_case(word));
    match corner {
        _ if are_names => Ok(true),
        "" if are_numbered => Ok(true),
        "" => Err(at(
            header,
            0,
            Diagnostic::error("the first column has no heading, and does not count the rows"),
        )
        .help("fill the empty cell if the column is data, and otherwise remove the column")),
        _ if is_counter => {
            Err(at(header, 0, Diagnostic::error(format!("{} may only count the rows", quoted(corner))))
                .help("empty this heading to leave the column out, or rename it if the column is data"))
        }
        _ => Ok(false),
    }
}

/// Whether the decimal mark is a comma. A file has one mark, and it must not look like a separator of
/// thousands where that is as likely: a point between semicolons, and a comma elsewhere.
fn has_decimal_commas(body: &[Row], labels: usize, separator: char) -> Result<bool> {
    let marked = |mark: char| {
        let cells =
            body.iter().flat_map(move |row| (labels..row.cells.len()).map(move |column| (row, column)));
        cells.filter(move |(row, column)| row.cells[*column].contains(mark))
    };
    let comma = marked(',').next();
    if let (Some((row, column)), Some((other, _))) = (comma, marked('.').next()) {
        let cause = format!("{} has a comma, but line {} has a point", quoted(row.cells[column]), other.line);
        let help = "use one decimal mark, one kind of separator between cells, and no separator of thousands";
        return Err(at(row, column, Diagnostic::error(cause).help(help)));
    }
    let mark = if separator == ';' { '.' } else { ',' };
    let is_grouped = |(row, column): (&Row, usize)| {
        unsigned(row.cells[column]).split_once(mark).is_some_and(|(head, tail)| {
            is_digits(head) && head.len() <= 3 && !head.starts_with('0') && is_digits(tail) && tail.len() == 3
        })
    };
    if let Some((row, column)) = marked(mark).next().filter(|_| marked(mark).all(is_grouped)) {
        let cause = format!("the `{mark}` in {} may mark decimals or thousands", quoted(row.cells[column]));
        let help = "remove separators of thousands, or add a zero to the decimals of one number";
        return Err(at(row, column, Diagnostic::error(cause).help(help)));
    }
    Ok(comma.is_some())
}

/// Refuses a table in which the separator may be a part of the numbers, or the decimal comma a separator.
fn check_split_numbers(body: &[Row], labels: usize, table: &Table) -> Result<()> {
    let first = &body[0];
    let doubt = |row, column, cause: &str| {
        let help = "add the first line `sep=,` if commas separate cells, or `sep=;` if they mark decimals";
        Err(at(row, column, Diagnostic::error(cause).help(help)))
    };
    if table.separator == ';' && first.cells.len() == 1 {
        return match body.iter().find(|row| row.cells[0].contains(',')) {
            Some(row) => doubt(row, 0, "the comma may mark decimals or separate cells"),
            None => Ok(()),
        };
    }
    if ![',', BLANKS].contains(&table.separator) {
        return Ok(());
    }
    for row in body {
        let is_tail = |&column: &usize| {
            is_digits(unsigned(row.cells[column - 1]))
                && matches!(row.cells[column].as_bytes(), [b'0', b'0'..=b'9', ..])
        };
        if let Some(column) = (labels + 1..row.cells.len()).find(is_tail) {
            let cause = format!("{} may be the rest of the number before it", quoted(row.cells[column]));
            let help = "remove leading zeros and separators of thousands, or start the file with `sep=;` \
                for decimal commas";
            return Err(at(row, column, Diagnostic::error(cause).help(help)));
        }
    }
    // A column of decimal commas has no separator that would give it away.
    let is_decimal = |row: &Row| match row.cells[..] {
        [whole, tail] => is_digits(unsigned(whole)) && tail.split(['e', 'E']).next().is_some_and(is_digits),
        _ => false,
    };
    let is_telling = body.iter().any(|row| row.cells[0] == "-0")
        || (body.len() > 2 && body.iter().all(|row| row.cells.last() != Some(&"0")));
    if table.separator == ',' && body.len() == table.rows.len() && is_telling && body.iter().all(is_decimal) {
        return doubt(first, 0, "this may be two columns of integers, or one column with decimal commas");
    }
    Ok(())
}

/// Refuses a first row or column that may be the numbering which pandas writes: `0,1,2`. Two such numbers
/// are common in a matrix, so they are in doubt only if all other cells are written as floats, or if the rest
/// is square.
fn check_numbering(body: &[Row]) -> Result<()> {
    let first = &body[0];
    let rows = body.len();
    let columns = first.cells.len();
    let are_floats = |cells: &[&str]| cells.iter().all(|cell| !is_digits(unsigned(cell)));
    let is_header = rows > 1
        && counts_from(0, &first.cells)
        && (columns > 2 || (rows, columns) == (3, 2) || body[1..].iter().all(|row| are_floats(&row.cells)));
    let is_index = rows.min(columns) > 1
        && counts_from(0, first_column(body))
        && ((rows > 2 && columns == rows + 1) || body.iter().all(|row| are_floats(&row.cells[1..])));
    let cause = match (is_header, is_index) {
        (true, _) => "the first row may be data, or may only number the columns",
        (_, true) => "the first column may be data, or may only number the rows",
        _ => return Ok(()),
    };
    let help = "if it is data, write its 0 as 0.0 or 0e0; otherwise save with `header=False, index=False`";
    Err(at(first, 0, Diagnostic::error(cause).help(help)))
}

/// In a single column, a blank line is how a spreadsheet writes an empty cell.
fn check_gaps(body: &[Row]) -> Result<()> {
    match body.iter().find(|row| row.follows_gap && row.cells.len() == 1) {
        Some(row) => {
            Err(Diagnostic::error(format!("the blank line before line {} may be an empty cell", row.line))
                .help("write 0 there, or remove the line"))
        }
        None => Ok(()),
    }
}
