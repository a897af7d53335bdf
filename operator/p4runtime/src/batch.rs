//! How a `Write` reports the fate of each update: the call fails with `UNKNOWN`, and its details
//! hold one [`v1::Error`] for every update, those that succeeded included.

use prost::Message;
use tonic::{Code, Status};

use crate::{rpc, v1};

const TYPE_URL: &str = "type.googleapis.com/p4.v1.Error";

/// The result of a write whose updates had these outcomes.
pub fn report(outcomes: Vec<Result<(), Status>>) -> Result<(), Status> {
    if outcomes.iter().all(Result::is_ok) {
        return Ok(());
    }
    let error = |status: Status| v1::Error {
        canonical_code: status.code().into(),
        message: status.message().into(),
        ..v1::Error::default()
    };
    let errors = outcomes.into_iter().map(|it| it.err().map(error).unwrap_or_default());
    Err(failure(&errors.collect::<Vec<_>>()))
}

/// The status of a write in which some update failed.
pub fn failure(outcomes: &[v1::Error]) -> Status {
    let pack =
        |error: &v1::Error| rpc::Any { type_url: TYPE_URL.into(), value: error.encode_to_vec() };
    let status = rpc::Status {
        code: Code::Unknown.into(),
        message: "some updates failed".into(),
        details: outcomes.iter().map(pack).collect(),
    };
    Status::with_details(Code::Unknown, &status.message, status.encode_to_vec().into())
}

/// The outcome of each update, or `None` if the write failed as a whole.
pub fn outcomes(status: &Status) -> Option<Vec<v1::Error>> {
    let details = rpc::Status::decode(status.details()).ok()?.details;
    let unpack = |any: &rpc::Any| {
        (any.type_url == TYPE_URL).then(|| v1::Error::decode(&any.value[..]).ok()).flatten()
    };
    details.iter().map(unpack).collect::<Option<Vec<_>>>().filter(|errors| !errors.is_empty())
}
