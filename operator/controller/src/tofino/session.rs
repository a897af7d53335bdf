//! The mirror session through which a pipeline on Tofino sends packets round again.
//!
//! It belongs to the translation, and to no layout. So it is written with each pipeline, and left
//! out of reads, where it would be taken for drift.

use p4weave_ir::p4::tna::{RECIRCULATION_PORT, RESUBMIT_SESSION};
use p4weave_p4runtime::content::{Key, Replica, Setting};
use p4weave_p4runtime::v1::{self, update::Type};
use p4weave_reconciler::transport::Connection;
use tonic::Status;

const KEY: Key = Key::Session { session: RESUBMIT_SESSION };

pub(super) fn is(entity: &v1::Entity) -> bool {
    Key::try_from(entity).is_ok_and(|key| key == KEY)
}

/// `empty` has the ids of the device and of its controller.
pub(super) async fn install(
    switch: &dyn Connection,
    empty: v1::WriteRequest,
) -> Result<(), Status> {
    let replicas = vec![Replica { port: RECIRCULATION_PORT, instance: 0 }];
    let setting = Setting::Session { replicas, class_of_service: 0, max_bytes: 0 };
    let write = |kind| {
        let updates = vec![v1::Update::new(kind, KEY.to_entity(Some(&setting)))];
        switch.write(v1::WriteRequest { updates, ..empty.clone() })
    };
    // It may have outlived the last pipeline.
    match write(Type::Insert).await {
        Err(_) => write(Type::Modify).await,
        inserted => inserted,
    }
}
