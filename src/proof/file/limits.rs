//! The limits on the size of a proof file.
//!
//! They keep a small file from asking for all memory. Reading refuses a file past a limit, so writing refuses
//! it too, and every file that is saved can be checked.

use super::schema::{Certificate, File, MAX_DIGITS, Node, Rule, Sequel, Tail};

/// The largest file, in bytes.
pub const MAX_SIZE: u64 = 500_000_000;
/// The most constraints of a certificate once its shared sets are spelt out: about a gigabyte.
const MAX_ROWS: usize = 20_000_000;

impl File {
    /// Fails if a certificate would have too many constraints once each node has its own copy of its sets.
    pub(super) fn check_rows(&self, certificate: &Certificate) -> Result<(), &'static str> {
        let size = |set: usize| self.sets.get(set).map_or(0, Vec::len);
        let within = |node: &Node| match &node.rule {
            Rule::Steps { tail: Tail::Within(set), .. } => size(*set),
            Rule::Linearised { sequel: Sequel::Recurs { within, .. }, .. } => size(*within),
            Rule::Sparse { directions, .. } => directions.len(),
            Rule::Loop(claim) => {
                let timings: usize = claim.phases.iter().map(|phase| size(phase.timing)).sum();
                timings + size(claim.within) + claim.directions.len()
            }
            _ => 0,
        };
        let rows: usize =
            certificate.nodes.iter().map(|node| size(node.entry) + size(node.bound) + within(node)).sum();
        if rows > MAX_ROWS { Err("it has more than 20 million constraints") } else { Ok(()) }
    }

    /// Says which limit would keep this file, whose text is `json`, from being read back.
    pub fn check_limits(&self, json: &str) -> Result<(), String> {
        if json.len() as u64 > MAX_SIZE {
            return Err(format!("it is larger than {} MB", MAX_SIZE / 1_000_000));
        } else if json.as_bytes().split(|byte| !byte.is_ascii_digit()).any(|digits| digits.len() > MAX_DIGITS)
        {
            return Err(format!("it has a number of more than {MAX_DIGITS} digits"));
        }
        Ok(self.certificates.iter().try_for_each(|certificate| self.check_rows(certificate))?)
    }
}
