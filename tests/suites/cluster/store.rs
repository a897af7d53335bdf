//! The store of revisions, on the real server and its limits.

use p4weave_api::{Kind, ObjectRef};
use p4weave_controller::cluster::{Client, ClusterStore};
use p4weave_reconciler::store::{Progress, Revision, Store, StoreError};
use p4weave_tests::cluster::Cluster;
use p4weave_tests::switches::block_on;

/// A client with the operator's rights.
pub fn client(cluster: &Cluster) -> Client {
    cluster.service_account("p4weave-system", "p4weave").client()
}

pub fn payloads_of_any_size_come_back(cluster: &Cluster) {
    let (client, mut large) = (client(cluster), vec![0; 1_700_000]);
    fastrand::Rng::with_seed(1).fill(&mut large);
    block_on(async {
        let fabric = ObjectRef::new(Kind::Fabric, "default", &"a.long.name-".repeat(20));
        let store = ClusterStore::new(&client, &fabric, "uid");

        let revision =
            Revision { number: 7, summary: "large".into(), format: 1, payload: large.clone() };
        let progress = Progress { phase: "Flipping".into(), message: None, data: vec![0, 255] };
        store.create(&revision).await.unwrap();
        store.update(7, &progress).await.unwrap();
        let rival = Revision { payload: vec![1], ..revision.clone() };
        assert!(matches!(store.create(&rival).await, Err(StoreError::Unusable(_))));
        for data in [&large[..600_000], &[], &[5]] {
            store.attach("registers", Some(data)).await.unwrap();
            assert!(store.attachment("registers").await.unwrap().as_deref() == Some(data));
        }
        assert!(store.load().await.unwrap() == [(revision, progress)]);
        store.delete(7).await.unwrap();
        store.attach("registers", None).await.unwrap();
    });
    assert_eq!(cluster.run(&["get", "fabricrevisions", "-oname"]), "");
}
