//! The limit: a process that syncs each batch of events to a file, and answers each with a new assignment.

use std::io::Write;
use std::sync::mpsc;

use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::Packet;
use rumqttc::v5::{Client, Event, MqttOptions};

pub fn run(port: u16) {
    let mut network = rumqttc::NetworkOptions::new();
    network.set_tcp_nodelay(true);
    let mut options = MqttOptions::new("responder", "127.0.0.1", port);
    options.set_network_options(network).set_manual_acks(true).set_receive_maximum(Some(1024));
    let (client, mut connection) = Client::new(options, 1024);
    client.subscribe("dispatch/v1/shop/+/+/events", QoS::AtLeastOnce).unwrap();
    let (sender, inbox) = mpsc::channel();
    std::thread::spawn(move || {
        connection.iter().map_while(Result::ok).for_each(|event| match event {
            Event::Incoming(Packet::SubAck(_)) => println!("subscribed"),
            Event::Incoming(Packet::Publish(event)) => sender.send(event).unwrap(),
            _ => {}
        });
    });
    let (mut journal, mut count) = (std::fs::File::create("responder.log").unwrap(), 0);
    while let Ok(first) = inbox.recv() {
        let batch: Vec<_> = [first].into_iter().chain(inbox.try_iter()).collect();
        journal.write_all(&batch.iter().map(|event| &event.payload[..]).collect::<Vec<_>>().concat()).unwrap();
        journal.sync_data().unwrap();
        for event in &batch {
            count += 1;
            let topic = String::from_utf8_lossy(&event.topic).replace("/events", "/assignment");
            let reply = match topic.contains("/machines/") {
                true => format!(r#"{{"assignment":"a-{count}"}}"#),
                false => format!(r#"{{"stops":[{{"stop":"s-{count}","released":true}}]}}"#),
            };
            client.publish(topic, QoS::AtLeastOnce, true, reply).unwrap();
        }
        batch.iter().for_each(|event| client.ack(event).unwrap());
    }
}
