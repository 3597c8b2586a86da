//! What a proof file claims in place of verdicts, if it is from `bound` or from `synth`. Both are new in version 2.
//!
//! Values are in the model's own units. Released files must stay readable, so no field here may be renamed or
//! change its meaning.

use serde::{Deserialize, Serialize};

use super::atoms::{Evidence, Number, Relation};
use crate::linear::{Constraint, Linear};
use crate::model::Side;

/// The question that `bound` was asked, and the ends of its brackets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bounds {
    pub of: Vec<String>,
    #[serde(rename = "where")]
    pub filter: Option<String>,
    pub gap: Number,
    pub claims: Vec<BoundClaim>,
}

/// With a certificate, no run passes the value. With a run, that run attains or passes it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoundClaim {
    pub of: String,
    #[serde(with = "SideName")]
    pub side: Side,
    pub value: Number,
    #[serde(flatten)]
    pub evidence: Evidence,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Side", rename_all = "lowercase")]
enum SideName {
    Min,
    Max,
}

/// The question that `synth` was asked, and its answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Synthesis {
    pub over: Vec<Varied>,
    pub safe: Vec<RegionClaim>,
    #[serde(rename = "unsafe")]
    pub points: Vec<PointClaim>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Varied {
    pub name: String,
    pub range: Option<(Number, Number)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RegionClaim {
    /// A coefficient for each name, a relation and a bound.
    constraints: Vec<(Vec<Number>, Relation, Number)>,
    #[serde(flatten)]
    pub evidence: Evidence,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PointClaim {
    pub values: Vec<Number>,
    #[serde(flatten)]
    pub evidence: Evidence,
}

impl RegionClaim {
    pub fn new(rows: &[Constraint], names: usize, evidence: Evidence) -> Self {
        let row = |row: &Constraint| {
            let coefficients = (0..names).map(|i| Number(row.normal.coefficient(i))).collect();
            (coefficients, row.relation.into(), Number(row.bound.clone()))
        };
        Self { constraints: rows.iter().map(row).collect(), evidence }
    }

    /// `None` unless each row has a coefficient for each of the names.
    pub fn rows(&self, names: usize) -> Option<Vec<Constraint>> {
        let row = |(coefficients, relation, bound): &(Vec<Number>, Relation, Number)| {
            let normal = Linear::from_dense(coefficients.iter().map(|c| c.0.clone()));
            (coefficients.len() == names).then(|| Constraint {
                normal,
                relation: (*relation).into(),
                bound: bound.0.clone(),
            })
        };
        self.constraints.iter().map(row).collect()
    }
}
