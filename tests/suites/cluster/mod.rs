//! The operator against a real API server, under the chart's ServiceAccount.
//!
//! A server takes seconds to start, so each test tells a longer story in named steps.

mod chart;
mod failures;
mod gateway;
mod gitops;
mod pods;
mod scenario;
mod site;
mod sources;
mod store;
mod strategies;
mod tofino;
