//! One stream, through JetStream's JSON API. It uses no consumers, so the servers keep nothing for a reader, and only
//! what servers from 2.9 on understand.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::RawMessage;
use async_nats::{HeaderMap, Request, header};
use bytes::Bytes;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};

use super::cluster::{Answer, Refusal};
use super::{Cluster, Home, Setback};
use crate::Error;

/// For what the engine's thread or a lease waits for.
const BRISK: Duration = Duration::from_secs(1);
const LEISURELY: Duration = Duration::from_secs(4);
/// So many messages are asked for at once.
const WINDOW: u64 = 32;

const NO_MESSAGE: u32 = 10037;
const NO_STREAM: u32 = 10059;
const WRONG_SEQUENCE: [u32; 2] = [10071, 10164];

#[derive(Deserialize)]
struct Info {
    config: Value,
    state: Extent,
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Extent {
    #[serde(rename = "first_seq")]
    first: u64,
    #[serde(rename = "last_seq")]
    pub last: u64,
}

impl Extent {
    /// Beyond `last` if the stream is empty.
    pub fn first(self) -> u64 {
        self.first.max(1)
    }
}

pub(super) struct Stored {
    pub sequence: u64,
    pub payload: Bytes,
}

#[derive(Clone)]
pub(super) struct Stream {
    pub cluster: Arc<Cluster>,
    name: String,
    subjects: String,
    /// How messages name it.
    pub place: String,
}

async fn call<T: DeserializeOwned>(
    cluster: &Cluster,
    verb: &str,
    body: &Value,
    timeout: Duration,
) -> Result<Answer<T>, String> {
    let body = Bytes::from(body.to_string());
    cluster.request(&format!("$JS.API.STREAM.{verb}"), || Request::new().payload(body.clone()), timeout).await
}

/// Whose journals the cluster holds.
pub(super) fn homes(cluster: &Cluster) -> Result<Vec<Home>, Error> {
    #[derive(Deserialize)]
    struct Page {
        streams: Option<Vec<String>>,
        total: usize,
    }
    let mut names = Vec::new();
    loop {
        let answer = cluster.wait(call::<Page>(cluster, "NAMES", &json!({"offset": names.len()}), LEISURELY));
        let page = answer.and_then(|answer| answer.map_err(|refusal| refusal.description));
        let Page { streams, total } = page.map_err(|cause| Error::new(format!("{}: {cause}", cluster.address)))?;
        let known = names.len();
        names.extend(streams.unwrap_or_default());
        if names.len() >= total || names.len() == known {
            return Ok(names.iter().filter_map(|name| Home::of_journal(name)).collect());
        }
    }
}

impl Stream {
    pub fn journal(cluster: &Arc<Cluster>, home: &Home) -> Stream {
        Stream::of(cluster, home, "journal")
    }

    pub fn of(cluster: &Arc<Cluster>, home: &Home, kind: &str) -> Stream {
        let place = format!("{}{home}", cluster.address);
        Stream { cluster: cluster.clone(), name: home.stream(kind), subjects: home.subjects(kind), place }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("{}: {cause}", self.place))
    }

    fn refused(&self, refusal: &Refusal) -> Error {
        self.error(format!("stream {}: {}", self.name, refusal.description))
    }

    async fn call<T: DeserializeOwned>(&self, verb: &str, body: &Value, timeout: Duration) -> Result<Answer<T>, Error> {
        call(&self.cluster, &format!("{verb}.{}", self.name), body, timeout).await.map_err(|cause| self.error(cause))
    }

    fn info(&self) -> Result<Answer<Info>, Error> {
        self.cluster.wait(self.call("INFO", &json!({}), BRISK))
    }

    /// Creates the stream if it is missing. With `keeps_last`, each message replaces the one before.
    pub fn ensure(&self, keeps_last: bool) -> Result<(), Setback> {
        let wanted = self.cluster.wanted_replicas();
        let Info { config, .. } = match self.info()? {
            Ok(info) => info,
            Err(refusal) if refusal.err_code == NO_STREAM => self.create(keeps_last, wanted)?,
            Err(refusal) => return Err(self.refused(&refusal).into()),
        };
        let is_set = |limit: &str| config[limit].as_i64().is_some_and(|limit| limit > 0);
        let drops = is_set("max_age")
            || is_set("max_msgs_per_subject")
            || (config["discard"] != "new" && (is_set("max_msgs") || is_set("max_bytes")));
        if !keeps_last && (drops || config["retention"] != "limits" || config["storage"] != "file") {
            return Err(Setback::Lasting(self.error(format!(
                "stream {} could drop epochs; it needs file storage, retention by limits, discard new, and no limit \
                 on age or on a subject's messages",
                self.name
            ))));
        }
        if let Some(replicas) = config["num_replicas"].as_u64().filter(|&replicas| replicas < wanted.into()) {
            tracing::warn!(
                "stream {} has {replicas} of {wanted} replicas; add the rest with `nats stream edit`",
                self.name
            );
        }
        Ok(())
    }

    fn create(&self, keeps_last: bool, replicas: u8) -> Result<Info, Error> {
        let (discard, most) = if keeps_last { ("old", 1) } else { ("new", -1) };
        let config = json!({
            "name": self.name, "subjects": [format!("{}.*", self.subjects)], "num_replicas": replicas,
            "storage": "file", "retention": "limits", "discard": discard, "max_msgs": most,
        });
        self.cluster.wait(self.call("CREATE", &config, LEISURELY))?.map_err(|Refusal { description, .. }| {
            self.error(format!(
                "stream {} cannot be created with {replicas} replicas: {description}; start all servers, or ask for \
                 fewer with `--nats-replicas`",
                self.name
            ))
        })
    }

    pub fn extent(&self) -> Result<Extent, Error> {
        self.info()?.map(|info| info.state).map_err(|refusal| self.refused(&refusal))
    }

    async fn get(&self, query: Value, timeout: Duration) -> Result<Option<Stored>, Error> {
        #[derive(Deserialize)]
        struct Found {
            message: RawMessage,
        }
        match self.call::<Found>("MSG.GET", &query, timeout).await? {
            Ok(Found { message }) => match StreamMessage::try_from(message) {
                Ok(StreamMessage { sequence, payload, .. }) => Ok(Some(Stored { sequence, payload })),
                Err(cause) => Err(self.error(cause)),
            },
            Err(refusal) if refusal.err_code == NO_MESSAGE => Ok(None),
            Err(refusal) => Err(self.refused(&refusal)),
        }
    }

    pub fn at(&self, sequence: u64) -> Result<Option<Stored>, Error> {
        self.cluster.wait(self.get(json!({"seq": sequence}), BRISK))
    }

    pub fn last_on(&self, leaf: &str) -> Result<Option<Stored>, Error> {
        self.cluster.wait(self.get(json!({"last_by_subj": format!("{}.{leaf}", self.subjects)}), BRISK))
    }

    pub fn next_on(&self, leaf: &str, from: u64) -> Result<Option<Stored>, Error> {
        self.cluster.wait(self.get(json!({"seq": from, "next_by_subj": format!("{}.{leaf}", self.subjects)}), BRISK))
    }

    /// The messages with their sequences, a round trip's worth at a time. None stands for one that is missing.
    pub fn read(&self, range: RangeInclusive<u64>) -> impl Iterator<Item = Result<Vec<(u64, Option<Bytes>)>, Error>> {
        let last = *range.end();
        range.step_by(WINDOW as usize).map(move |first| {
            let gets = (first..=last.min(first + WINDOW - 1)).map(|sequence| async move {
                Ok((sequence, self.get(json!({"seq": sequence}), LEISURELY).await?.map(|stored| stored.payload)))
            });
            self.cluster.wait(futures_util::future::try_join_all(gets))
        })
    }

    /// Stores the message if the stream's last is number `after`, and says whether it did.
    pub fn append(&self, leaf: &str, payload: &Bytes, after: u64) -> Result<bool, Error> {
        #[derive(Deserialize)]
        struct Acknowledgement {
            seq: u64,
        }
        let request = || {
            let mut headers = HeaderMap::new();
            headers.insert(header::NATS_EXPECTED_LAST_SEQUENCE, after.to_string());
            if after == 0 {
                // Servers before 2.10 take 0 for no expectation, except in this header.
                headers.insert(header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, "0");
            }
            Request::new().headers(headers).payload(payload.clone())
        };
        let subject = format!("{}.{leaf}", self.subjects);
        let unwritable = |cause| self.error(format!("cannot be written: {cause}"));
        match self.cluster.wait(self.cluster.request(&subject, request, BRISK)).map_err(unwritable)? {
            Ok(Acknowledgement { seq }) => Ok(seq == after + 1),
            Err(refusal) if WRONG_SEQUENCE.contains(&refusal.err_code) => Ok(false),
            Err(refusal) => Err(unwritable(refusal.description)),
        }
    }

    pub fn remove_before(&self, sequence: u64) -> Result<(), Error> {
        // To the server, 0 means all.
        if sequence <= 1 {
            return Ok(());
        }
        let answer = self.cluster.wait(self.call::<IgnoredAny>("PURGE", &json!({"seq": sequence}), BRISK))?;
        answer.map(drop).map_err(|refusal| self.refused(&refusal))
    }
}
