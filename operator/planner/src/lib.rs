//! Decides what every switch should hold, and when. It has no network, no clock and no Kubernetes.
//!
//! The [`Ledger`] is the whole durable state of a fabric: what is live, and the rollouts under way.
//! It changes only by [`Record`]s, and at every moment gives each switch one [`Layout`]. [`plan`]
//! turns changed objects into independent groups; the [`Conductor`] moves each group through its
//! phases as switches confirm their layouts; and a [`Rendering`] says which entries a layout means.

mod check;
mod conductor;
mod flow;
mod layout;
mod ledger;
mod order;
mod owned;
mod pipelines;
mod plan;
mod preview;
mod problem;
mod render;
mod site;

pub use conductor::{Conductor, Decision, Progress, Protocol, Trouble};
pub use flow::{Entrance, Exits, Flow, FlowId, Leg, Path, Selector};
pub use layout::{Fittings, Layout, Version};
pub use ledger::{Changes, Failure, Group, Ledger, Live, Phase, Pin, Record, Rollout, RolloutId};
pub use order::stages;
pub use owned::Owned;
pub use pipelines::{Pipelines, digest_of};
pub use plan::{APART, Plan, Wish, plan};
pub use preview::{Preview, preview};
pub use problem::Problem;
pub use render::{Bank, Part, Rendering};
pub use site::{Blueprint, Codes, Instance, Site, Versioned, Versions};
