//! The abstract syntax tree of the modelling language, as the parser builds it.
//!
//! Names are not resolved, and any statement may stand in any block: elaboration checks both. The parser
//! limits the depth of the tree, so code may recurse over it.

use std::rc::Rc;

pub use super::algebra::Comparison;
use crate::number::Rational;
use crate::source::Span;

/// The result of parsing a file, or the value of a command-line option.
pub enum Parsed {
    File(Vec<Item>),
    Expression(Expr),
}

pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

/// `cell[i, j]`, or a bare name.
pub struct Segment {
    pub name: Rc<str>,
    pub indices: Vec<Expr>,
    pub span: Span,
}

/// `process[2].x`. Never empty.
pub struct Path(pub Vec<Segment>);

impl Path {
    pub fn span(&self) -> Span {
        self.0[0].span.to(self.last().span)
    }

    pub fn last(&self) -> &Segment {
        &self.0[self.0.len() - 1]
    }

    /// The segments that name an automaton.
    pub fn owner(&self) -> &[Segment] {
        &self.0[..self.0.len() - 1]
    }
}

/// An expression. Numbers and conditions share one syntax.
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
    /// The height of the tree, which the parser keeps within a limit.
    pub depth: u32,
}

/// The operator of an expression, with its operands.
pub enum Kind {
    Number(Rational),
    Text(Rc<str>),
    Truth(bool),
    Path(Path),
    /// `x'` or `x''`, with the number of primes.
    Primed(Path, usize),
    /// `at mode`.
    At(Path),
    Call(Name, Vec<Expr>),
    List(Vec<Expr>),
    Comprehension(Box<Comprehension>),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Expr)>),
    /// Factors, each with whether it divides.
    Product(Vec<(bool, Expr)>),
    Power(Box<[Expr; 2]>),
    /// A chain such as `a <= b < c`.
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
    /// `value in interval`.
    Within(Box<[Expr; 2]>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// The premise and the conclusion.
    Implies(Box<[Expr; 2]>),
    /// The condition, the value if it holds, and the value if not.
    Conditional(Box<[Expr; 3]>),
}

impl Kind {
    /// The height of the tallest operand.
    pub fn operand_depth(&self) -> u32 {
        fn tallest<'a>(operands: impl IntoIterator<Item = &'a Expr>) -> u32 {
            operands.into_iter().map(|operand| operand.depth).max().unwrap_or(0)
        }
        match self {
            Self::Number(_) | Self::Text(_) | Self::Truth(_) => 0,
            Self::Path(path) | Self::Primed(path, _) | Self::At(path) => {
                tallest(path.0.iter().flat_map(|segment| &segment.indices))
            }
            Self::Call(_, list) | Self::List(list) | Self::And(list) | Self::Or(list) => tallest(list),
            Self::Comprehension(each) => {
                let ends = each.loops.iter().flat_map(|l| l.range.first.iter().chain([&l.range.last]));
                tallest(ends.chain([&each.element]).chain(&each.filter))
            }
            Self::Sum(list) | Self::Product(list) => tallest(list.iter().map(|(_, operand)| operand)),
            Self::Power(pair) | Self::Within(pair) | Self::Implies(pair) => tallest(&**pair),
            Self::Compare(first, rest) => first.depth.max(tallest(rest.iter().map(|(_, operand)| operand))),
            Self::Not(operand) => operand.depth,
            Self::Conditional(parts) => tallest(&**parts),
        }
    }
}

/// `element for i in 1..n if filter`.
pub struct Comprehension {
    pub element: Expr,
    pub loops: Vec<Loop>,
    pub filter: Option<Expr>,
}

/// `name in range`.
pub struct Loop {
    pub name: Name,
    pub range: Range,
}

/// Whole numbers, both ends included. Without `first`, it starts at one.
pub struct Range {
    pub first: Option<Expr>,
    pub last: Expr,
}

/// A statement with its span.
pub struct Item {
    pub kind: Statement,
    pub span: Span,
}

/// A statement of a file, an automaton or a mode.
pub enum Statement {
    Include(String),
    Constants(Vec<(Name, Expr)>),
    Let(Rc<Definition>),
    Declare(Role, Vec<Declaration>),
    /// Each has a name, perhaps the number of its entries, and a value.
    Outputs(Vec<(Name, Option<Expr>, Expr)>),
    Automaton(Rc<Template>),
    Instance {
        name: Segment,
        template: Name,
        arguments: Vec<Expr>,
    },
    Mode(Rc<Mode>),
    Init(Rc<Init>),
    Property(Rc<PropertyDeclaration>),
    Sync(Rc<[Path]>),
    Every(Rc<Every>),
    Flow(Rc<[Change]>),
    Invariant(Expr),
    Jump(Box<Jump>),
    For(Vec<Loop>, Vec<Item>),
    /// The branches of `if` and `else if`, each with its condition, and the block of `else`.
    If(Vec<(Expr, Vec<Item>)>, Vec<Item>),
}

/// A named expression or formula, which is expanded where it is used.
pub struct Definition {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Expr,
}

/// The keyword of a declaration: `var`, `clock`, `discrete`, `param`, `input`, `algebraic` or `label`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Clock,
    Discrete,
    Parameter,
    Input,
    Algebraic,
    Label,
}

/// One name of a declaration, as in `u[1..3] in [0, 1]`.
pub struct Declaration {
    pub name: Name,
    /// The range of each index. Empty for a scalar.
    pub shape: Vec<Range>,
    pub bounds: Option<Bounds>,
}

/// `in interval`, `>= low` or `<= high`.
pub enum Bounds {
    Within(Expr),
    AtLeast(Expr),
    AtMost(Expr),
}

/// An `automaton` block. With a list of parameters it is a template for `instance`; without one it declares
/// an automaton directly.
pub struct Template {
    pub name: Name,
    pub parameters: Option<Vec<Name>>,
    pub body: Vec<Item>,
}

pub struct Mode {
    pub urgent: bool,
    pub name: Segment,
    pub body: Vec<Item>,
}

/// `init mode where condition`.
pub struct Init {
    pub mode: Option<Path>,
    pub condition: Option<Expr>,
}

/// `assert name: formula` or `forbid name: formula`.
pub struct PropertyDeclaration {
    pub name: Segment,
    pub formula: Expr,
    /// Whether the formula gives the bad states. Otherwise it gives the safe ones.
    pub forbids: bool,
}

/// `jump target sync label when guard do reset`.
pub struct Jump {
    pub urgent: bool,
    pub target: Segment,
    pub label: Option<Path>,
    pub guard: Option<Expr>,
    pub reset: Vec<Change>,
}

/// `every period do reset`.
pub struct Every {
    pub period: Expr,
    pub reset: Vec<Change>,
}

/// One entry of a flow or of a reset.
pub enum Change {
    /// `x' = value` or `x := value`.
    Set(Expr, Expr),
    /// `x' = *` or `x := *`.
    Free(Expr),
    /// A condition, such as `x' <= 1` or `x' in [0, 1]`.
    Relation(Expr),
}

impl Change {
    /// The span of its first expression.
    pub fn span(&self) -> Span {
        let (Self::Set(first, _) | Self::Free(first) | Self::Relation(first)) = self;
        first.span
    }
}

/// The list with one more element, as an expression for the grammar's actions.
pub fn pushed<T>(mut list: Vec<T>, last: T) -> Vec<T> {
    list.push(last);
    list
}

/// The operands of a sum or a product, with the first marked as neither subtracted nor dividing.
pub fn chain(first: Expr, mut rest: Vec<(bool, Expr)>) -> Vec<(bool, Expr)> {
    rest.insert(0, (false, first));
    rest.shrink_to_fit();
    rest
}
