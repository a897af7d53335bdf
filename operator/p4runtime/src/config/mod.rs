//! The package `p4.config.v1`: P4Info, which describes a program to its controller.

mod annotations;
mod objects;
mod types;

pub use annotations::*;
pub use objects::*;
pub use types::*;

/// An object of a P4Info. One that lacks its preamble has the id 0 and no name.
pub trait Object {
    fn preamble(&self) -> Option<&Preamble>;

    fn preamble_mut(&mut self) -> &mut Preamble;

    fn id(&self) -> u32 {
        self.preamble().map_or(0, |preamble| preamble.id)
    }

    fn name(&self) -> &str {
        self.preamble().map_or("", |preamble| &preamble.name)
    }

    fn alias(&self) -> &str {
        self.preamble().map_or("", |preamble| &preamble.alias)
    }
}

macro_rules! objects {
    ($($kind:ident),*) => {$(
        impl Object for $kind {
            fn preamble(&self) -> Option<&Preamble> {
                self.preamble.as_ref()
            }

            fn preamble_mut(&mut self) -> &mut Preamble {
                self.preamble.get_or_insert_default()
            }
        }
    )*};
}

objects!(
    Table,
    Action,
    ActionProfile,
    Counter,
    DirectCounter,
    Meter,
    DirectMeter,
    ControllerPacketMetadata,
    ValueSet,
    Register,
    Digest
);
