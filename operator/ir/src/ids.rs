//! Typed indexes into the tables of a [`Program`](crate::Program).

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(crate) u32);
        cranelift_entity::entity_impl!($name, $prefix);
    )*};
}

ids! {
    /// A header or metadata instance.
    HeaderId "header";
    /// One field of one instance.
    FieldId "field";
    /// A stack of headers or of unions.
    StackId "stack";
    /// A header union instance.
    UnionId "union";
    /// A parser state.
    StateId "state";
    /// A parser value set.
    ValueSetId "value_set";
    /// An action that tables can run.
    ActionId "action";
    /// A match-action table.
    TableId "table";
    /// An action profile or selector.
    ProfileId "profile";
    /// A node of one control's graph.
    NodeId "node";
    /// A register array.
    RegisterId "register";
    /// A counter array, direct or not.
    CounterId "counter";
    /// A meter array, direct or not.
    MeterId "meter";
    /// A list of fields that survive a clone, resubmission or recirculation.
    FieldListId "field_list";
    /// A message to the controller.
    DigestId "digest";
}
