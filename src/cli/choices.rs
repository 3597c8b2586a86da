//! The names that the expert options take, and what they stand for in the library.

use clap::ValueEnum;
use timecone::{Clustering, Engine, Join, Narrowing, Sets, Template};

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum EngineName {
    Auto,
    Timepass,
    Conic,
    Flowpipe,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum NarrowingName {
    Standard,
    Extrapolating,
    Frozen,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum JoinName {
    List,
    Hull,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum ClusteringName {
    Template,
    Convex,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Auto => Self::Auto,
            EngineName::Timepass => Self::TimePass,
            EngineName::Conic => Self::Conic,
            EngineName::Flowpipe => Self::Flowpipe,
        }
    }
}

impl From<NarrowingName> for Narrowing {
    fn from(name: NarrowingName) -> Self {
        match name {
            NarrowingName::Standard => Self::Standard,
            NarrowingName::Extrapolating => Self::Extrapolating,
            NarrowingName::Frozen => Self::Frozen,
        }
    }
}

impl From<JoinName> for Join {
    fn from(name: JoinName) -> Self {
        match name {
            JoinName::List => Self::List,
            JoinName::Hull => Self::Hull,
        }
    }
}

impl From<ClusteringName> for Clustering {
    fn from(name: ClusteringName) -> Self {
        match name {
            ClusteringName::Template => Self::Template,
            ClusteringName::Convex => Self::Convex,
        }
    }
}

pub fn sets(text: &str) -> Result<Sets, &'static str> {
    /// The default order of a zonotope, in generators for each variable. It leaves room for the two ends of a
    /// time step, and about as much again for the inputs.
    const ORDER: u16 = 5;
    match text {
        "box" => Ok(Sets::Box),
        "zonotope" => Ok(Sets::Zonotope(ORDER)),
        "template" => Ok(Sets::Template),
        "support" => Ok(Sets::Support),
        _ => text
            .strip_prefix("zonotope:")
            .and_then(|order| order.parse().ok())
            .map(Sets::Zonotope)
            .ok_or("expected box, zonotope, zonotope:ORDER, template or support"),
    }
}

pub fn template(text: &str) -> Result<Template, &'static str> {
    match text {
        "box" => Ok(Template::Box),
        "modal" => Ok(Template::Modal),
        "octagon" => Ok(Template::Octagon),
        _ => text
            .strip_prefix("uniform:")
            .and_then(|count| count.parse().ok())
            .map(Template::Uniform)
            .ok_or("expected box, modal, octagon or uniform:N"),
    }
}
