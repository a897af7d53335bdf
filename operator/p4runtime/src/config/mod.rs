//! The package `p4.config.v1`: P4Info, which describes a program to its controller.

mod annotations;
mod objects;
mod types;

pub use annotations::*;
pub use objects::*;
pub use types::*;

use crate::text;

impl P4Info {
    /// Reads either of the forms that p4c writes as text: protobuf's text format, or its JSON.
    pub fn parse(source: &str) -> Result<Self, text::Error> {
        let source = source.trim_start_matches('\u{feff}');
        if source.trim_start().starts_with('{') {
            text::from_json(source)
        } else {
            text::from_str(source)
        }
    }

    /// The contents of a `p4info.txtpb`.
    pub fn to_text(&self) -> String {
        let header =
            "# proto-file: p4/config/v1/p4info.proto\n# proto-message: p4.config.v1.P4Info";
        format!("{header}\n\n{}", text::to_string(self))
    }
}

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
