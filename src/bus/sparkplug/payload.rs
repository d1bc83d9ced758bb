//! The part of Sparkplug B's protobuf schema that a host needs. Decoding passes over all other fields.

use std::io::Read;

use flate2::read::{GzDecoder, ZlibDecoder};
use prost::Message as _;

use crate::bus::Message;
use crate::model::{Time, limits};

/// By a convention of Eclipse Tahu, a payload with this `uuid` wraps a compressed one.
const COMPRESSED: &str = "SPBV1.0_COMPRESSED";
const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];
/// The specification has only 192. Gateways pass on OPC's codes, of which these are good.
const GOOD_QUALITY: std::ops::Range<u32> = 192..256;

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Payload {
    #[prost(uint64, optional, tag = "1")]
    pub timestamp: Option<u64>,
    #[prost(message, repeated, tag = "2")]
    pub metrics: Vec<Metric>,
    #[prost(uint64, optional, tag = "3")]
    pub seq: Option<u64>,
    #[prost(string, optional, tag = "4")]
    pub uuid: Option<String>,
    #[prost(bytes, optional, tag = "5")]
    pub body: Option<Vec<u8>>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Metric {
    #[prost(string, optional, tag = "1")]
    pub name: Option<String>,
    #[prost(uint64, optional, tag = "2")]
    pub alias: Option<u64>,
    #[prost(uint64, optional, tag = "3")]
    pub timestamp: Option<u64>,
    #[prost(uint32, optional, tag = "4")]
    pub datatype: Option<u32>,
    #[prost(bool, optional, tag = "5")]
    pub is_historical: Option<bool>,
    #[prost(bool, optional, tag = "7")]
    pub is_null: Option<bool>,
    #[prost(oneof = "Wire", tags = "10, 11, 12, 13, 14, 15")]
    pub value: Option<Wire>,
    #[prost(message, optional, tag = "9")]
    pub properties: Option<Properties>,
    #[prost(message, optional, tag = "18")]
    pub template: Option<Template>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Properties {
    #[prost(bytes, repeated, tag = "1")]
    pub keys: Vec<Vec<u8>>,
    #[prost(message, repeated, tag = "2")]
    pub values: Vec<Property>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Property {
    #[prost(uint32, optional, tag = "3")]
    pub number: Option<u32>,
}

/// An instance of a user-defined type, or that type's definition.
#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Template {
    #[prost(message, repeated, tag = "2")]
    pub metrics: Vec<Metric>,
    #[prost(string, optional, tag = "4")]
    pub template_ref: Option<String>,
    #[prost(bool, optional, tag = "5")]
    pub is_definition: Option<bool>,
}

impl Metric {
    /// One that states no quality is good.
    pub(super) fn has_bad_quality(&self) -> bool {
        let mut properties = self.properties.iter().flat_map(|it| it.keys.iter().zip(&it.values));
        properties.any(|(key, it)| key == b"Quality" && it.number.is_some_and(|code| !GOOD_QUALITY.contains(&code)))
    }
}

/// Its first bytes tell the algorithm, which the wrapper need not name.
fn decompressed(body: &[u8]) -> Result<Vec<u8>, String> {
    let reader: Box<dyn Read> =
        if body.starts_with(&GZIP_MARK) { Box::new(GzDecoder::new(body)) } else { Box::new(ZlibDecoder::new(body)) };
    let mut bytes = Vec::new();
    match reader.take(limits::PAYLOAD_BYTES as u64 + 1).read_to_end(&mut bytes) {
        Ok(0) | Err(_) => Err("the compressed payload is damaged, or is neither GZIP nor DEFLATE".into()),
        Ok(length) if length > limits::PAYLOAD_BYTES => {
            Err(format!("the compressed payload holds over {} bytes", limits::PAYLOAD_BYTES))
        }
        Ok(_) => Ok(bytes),
    }
}

/// A value as it travels. Only the datatype tells an integer's width and sign.
#[derive(Clone, PartialEq, prost::Oneof)]
pub(crate) enum Wire {
    #[prost(uint32, tag = "10")]
    Int(u32),
    #[prost(uint64, tag = "11")]
    Long(u64),
    #[prost(float, tag = "12")]
    Float(f32),
    #[prost(double, tag = "13")]
    Double(f64),
    #[prost(bool, tag = "14")]
    Boolean(bool),
    /// Bytes, so that one tag in a PLC's own encoding does not make the whole payload unreadable.
    #[prost(bytes, tag = "15")]
    Text(Vec<u8>),
}

impl Payload {
    pub(super) fn read(bytes: &[u8]) -> Result<Payload, String> {
        let decoded =
            |bytes: &[u8]| Payload::decode(bytes).map_err(|cause| format!("this is no Sparkplug B payload: {cause}"));
        let outer = decoded(bytes)?;
        if outer.uuid() != COMPRESSED {
            return Ok(outer);
        }
        let inner = decoded(&decompressed(outer.body())?)?;
        Ok(Payload { seq: inner.seq.or(outer.seq), ..inner })
    }

    /// Clients differ in its datatype, and a will may give none.
    pub(super) fn bd_seq(&self) -> Option<u64> {
        match self.metrics.iter().find(|metric| metric.name() == "bdSeq")?.value {
            Some(Wire::Int(number)) => Some(number.into()),
            Some(Wire::Long(number)) => Some(number),
            _ => None,
        }
    }

    pub(super) fn sequence_number(&self) -> Option<u8> {
        self.seq.map(|seq| seq as u8)
    }
}

/// An NCMD or DCMD, which has no `seq`.
pub(super) fn command(topic: &str, mut metrics: Vec<Metric>, now: Time) -> Message {
    let timestamp = Some(u64::try_from(now.0).unwrap_or_default());
    metrics.iter_mut().for_each(|metric| metric.timestamp = timestamp);
    let payload = Payload { timestamp, metrics, ..Payload::default() };
    Message { at_most_once: true, ..Message::new(topic, payload.encode_to_vec()) }
}
