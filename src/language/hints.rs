//! Help for a syntax error, from its likeliest cause. Most causes are habits from paper or from another language.

use super::lexer::is_plain_name;

/// A token that the parser did not expect, and what is around it.
pub(super) struct Surprise<'a> {
    /// All the text before the token.
    pub before: &'a str,
    /// Empty at the end of the text.
    pub found: &'a str,
    /// All the text after it.
    pub after: &'a str,
    pub expected: &'a [&'a str],
}

const MATRIX: &str = "a matrix is a list of its rows, with commas, as in `[[0, 1], [-2, -3]]`";
const CONDITIONAL: &str = "a conditional is written `a if condition else b`";

impl Surprise<'_> {
    fn wants(&self, token: &str) -> bool {
        self.expected.contains(&token)
    }

    /// The statement so far, without the comments above it.
    fn statement(&self) -> &str {
        let mut text = self.before.rsplit([';', '{', '}']).next().unwrap_or_default().trim_start();
        while text.starts_with("//") || text.starts_with('#') {
            text = text.split_once('\n').unwrap_or_default().1.trim_start();
        }
        text
    }

    pub fn help(&self) -> Option<String> {
        if let Some(help) = self.of_statement().or_else(|| self.of_token()).or_else(|| self.of_place()) {
            return Some(help.to_owned());
        }
        let is_keyword = self.found.starts_with(char::is_alphabetic) && !is_plain_name(self.found);
        (self.wants("name") && is_keyword)
            .then(|| format!("`{}` is a keyword; to use it as a name, put it in backquotes", self.found))
    }

    /// For a token that cannot begin a statement.
    fn of_statement(&self) -> Option<&'static str> {
        if !self.statement().is_empty() || !self.wants(";") {
            return None;
        }
        let rest = self.after.split([';', '\n']).next().unwrap_or_default();
        let left = rest.split('=').next().filter(|left| left.len() < rest.len());
        Some(match self.found {
            "when" | "on" | "guard" => {
                "a jump names its target first, as in `jump run when x >= 1 do x := 0;`"
            }
            "always" | "ensure" | "require" | "property" | "prove" | "check" => {
                "a property is written `assert name: formula;`"
            }
            found if !found.starts_with(char::is_alphabetic) => return None,
            _ if left?.contains(['\'', '′', '″']) => {
                "a flow begins with `flow`, and commas divide its entries"
            }
            _ if left?.contains('+') => "a step in discrete time is written `every 1 do x := A * x;`",
            _ if left?.ends_with(':') => "a reset stands after `do`, in a `jump` or an `every`",
            _ => "a number is named with `const`, and an expression with `let` or `output`",
        })
    }

    /// For a token that another language would accept here.
    fn of_token(&self) -> Option<&'static str> {
        let statement = self.statement();
        Some(match self.found {
            "&" => "write `and`",
            "|" if self.wants("number") => "an absolute value is written `abs(x)`",
            "|" => "write `or`",
            "!" | "~" => "write `not`",
            "%" => "a comment starts with `//`, and a remainder is `mod(a, b)`",
            "@" => "a product of matrices is written with `*`",
            "*" if self.before.ends_with('*') => "a power is written with `^`",
            "?" | "then" => CONDITIONAL,
            "\"" | "`" => "the closing quote is missing from this line",
            "“" | "”" => "write a plain quote: \"",
            ";" if self.wants("]") => MATRIX,
            "," if ["init", "assert", "forbid", "invariant"].iter().any(|it| statement.starts_with(it))
                && self.wants(";") =>
            {
                "conditions are joined with `and`"
            }
            "=" | "("
                if statement.starts_with("init")
                    && (self.before.trim_end().ends_with("(0)") || self.after.starts_with("0)")) =>
            {
                "a start value needs no `(0)`, as in `init where x == 1;`"
            }
            _ if self.wants("where")
                && statement.starts_with("init")
                && !self.starts_line()
                && !self.found.is_empty() =>
            {
                "the initial states are written `init where x == 1;`, or `init mode where …`"
            }
            _ if self.wants(":") && self.found != ":=" => {
                "a property has a name, as in `assert safe: x <= 1;`"
            }
            "=" if self.wants(":=") => "a reset is written `x := value`",
            "=" if !self.wants("number") && !self.wants("name") && !self.wants("var") => {
                "a comparison is written `==`"
            }
            ":=" if self.wants("=") => "write `=`; only a reset has `:=`",
            _ => return None,
        })
    }

    fn starts_line(&self) -> bool {
        self.before[self.before.trim_end().len()..].contains('\n')
    }

    /// For a token that follows something incomplete.
    fn of_place(&self) -> Option<&'static str> {
        let is_operand = self.found.starts_with(|c: char| c.is_alphanumeric() || c == '(');
        let follows_digit = self.before.ends_with(|c: char| c.is_ascii_digit());
        let mut words = self.statement().split(|c: char| !c.is_alphanumeric() && c != '_');
        Some(if self.wants(";") && (self.starts_line() || self.found == "}" || self.found.is_empty()) {
            "the statement before this needs a `;` at its end"
        } else if self.wants("else") || (is_operand && !self.wants("{") && words.any(|word| word == "if")) {
            CONDITIONAL
        } else if self.wants("*") && is_operand && follows_digit {
            "a product needs its sign, as in `2 * x`, and a number has no unit or prefix, as in `1e-6`"
        } else if self.wants("]") && self.wants(",") && is_operand {
            MATRIX
        } else {
            return None;
        })
    }
}
