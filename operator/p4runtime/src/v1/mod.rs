//! The package `p4.v1`: what a client and a switch say to each other.

mod data;
mod entities;
mod requests;
mod stream;
mod table;

pub use data::*;
pub use entities::*;
pub use requests::*;
pub use stream::*;
pub use table::*;

impl From<u128> for Uint128 {
    fn from(value: u128) -> Self {
        Uint128 { high: (value >> 64) as u64, low: value as u64 }
    }
}

impl From<Uint128> for u128 {
    fn from(value: Uint128) -> Self {
        u128::from(value.high) << 64 | u128::from(value.low)
    }
}

macro_rules! into_entity {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Entity {
            fn from(entry: $kind) -> Self {
                Entity { entity: Some(entity::Entity::$kind(entry)) }
            }
        }
    )*};
}

into_entity!(
    TableEntry,
    ActionProfileMember,
    ActionProfileGroup,
    MeterEntry,
    DirectMeterEntry,
    CounterEntry,
    DirectCounterEntry,
    PacketReplicationEngineEntry,
    ValueSetEntry,
    RegisterEntry,
    DigestEntry
);

impl Update {
    pub fn new(kind: update::Type, entity: impl Into<Entity>) -> Self {
        Update { r#type: kind.into(), entity: Some(entity.into()) }
    }
}
