//! Qualities, templates and compression. The bytes in hex are from Python's protobuf, `gzip` and `zlib`.

use std::io::Write;

use super::*;
use crate::bus::sparkplug::payload::{Properties, Property, Template};

fn with_quality(metric: Metric, code: u32) -> Metric {
    let properties = Properties { keys: vec![b"Quality".into()], values: vec![Property { number: Some(code) }] };
    Metric { properties: Some(properties), ..metric }
}

fn instance(name: Option<&str>, members: Vec<Metric>) -> Metric {
    let template = Template { metrics: members, template_ref: Some("Line".into()), is_definition: Some(false) };
    let (name, template) = (name.map(Into::into), Some(template));
    Metric { name, alias: Some(9), datatype: Some(19), template, ..Metric::default() }
}

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn in_template() -> String {
    let names = ["'Job'", "'Done'", "'Refused'", "'State'"];
    let plant =
        names.iter().fold(PRESS.to_owned(), |plant, name| plant.replace(name, &format!("'Press/{}", &name[1..])));
    plant.replace("Next =", "'Press/Next' =")
}

#[test]
fn nothing_is_believed_or_written_while_a_quality_is_bad() {
    for (code, is_bad) in [(0, true), (500, true), (192, false)] {
        let (mut rig, id) = Rig::working(PRESS);
        rig.data(&[with_quality(word("Done", &id), code), with_quality(word("Job", ""), code)]);
        rig.pass(10);
        assert_eq!((rig.is_lost(), rig.shop.progress.is_empty(), rig.take("DCMD").len()), (is_bad, is_bad, 0));
        rig.data(&[word("Done", &id), word("Job", "")]);
        assert_eq!((rig.is_lost(), rig.shop.progress.len()), (false, 1));
    }
    let mut rig = Rig::born(PRESS, &[with_quality(word("Next", ""), 0), with_quality(word("Oil", ""), 0)]);
    assert!(!rig.release("A").is_empty());
}

#[test]
fn members_of_a_template_are_read_and_written() {
    let mut rig = Rig::born(&in_template(), &[instance(Some("Press"), declared(&[]))]);
    let id = rig.release("A");
    assert_eq!(rig.take("DCMD")[0][1], instance(None, vec![word("Next", &id)]));
    rig.data(&[word("Done", &id)]);
    assert!(rig.shop.progress.is_empty());
    rig.data(&[instance(None, vec![word("Done", &id)])]);
    assert_eq!((rig.rebirths(), &*rig.shop.progress[0]), (0, "A finished"));
}

#[test]
fn another_encoders_payloads_are_read() {
    // The member `State` of `Press` is `FAULT`, plainly and in two wrappers, and then `RUN` of a bad quality.
    let cases = [
        ("12260a055072657373201392011a12100a055374617465200c7a054641554c5422044c696e6528001802", "down", false),
        (
            "221253504256312e305f434f4d505245535345442a3e1f8b08000000000002031352e3620d284a2d2e56109ec4282524c0c5\
             1a5c925892aac053c5eae618ea13a2c4e2939997aac120c10400c82fa47a2a000000",
            "down",
            false,
        ),
        (
            "221253504256312e305f434f4d505245535345442a32789c1352e3620d284a2d2e56109ec4282524c0c51a5c925892aac053\
             c5eae618ea13a2c4e2939997aac120c10400cc4a097e",
            "down",
            false,
        ),
        (
            "12350a0550726573732013920129121f0a055374617465200c4a0f0a075175616c6974791204080318007a0352554e22044c\
             696e6528001802",
            "idle",
            true,
        ),
    ];
    for (hex, state, is_lost) in cases {
        let mut rig = Rig::born(&in_template(), &[instance(Some("Press"), declared(&[]))]);
        rig.hear(&[Message::new("spBv1.0/g/DDATA/n/d", bytes(hex))]);
        assert_eq!((&*text(&rig.shop.view()["machines"][0]["state"]), rig.is_lost()), (state, is_lost));
    }
}

#[test]
fn a_payload_that_unpacks_to_too_much_is_refused() {
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&vec![0; 9 << 20]).unwrap();
    let wrapper = Payload { uuid: Some("SPBV1.0_COMPRESSED".into()), body: packer.finish().ok(), ..Payload::default() };
    let mut rig = Rig::born(PRESS, &[]);
    rig.hear(&[Message::new("spBv1.0/g/DDATA/n/d", wrapper.encode_to_vec())]);
    assert!(rig.complaints[0].contains("holds over 8388608 bytes"));
}
