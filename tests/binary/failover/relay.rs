//! A link to a server on loopback that a test can cut, or hold up at a chosen request.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::support::eventually;

#[derive(Default)]
struct Shared {
    marker: Option<&'static str>,
    is_holding: bool,
    clients: Vec<TcpStream>,
}

#[derive(Clone)]
pub struct Relay {
    pub port: u16,
    shared: Arc<Mutex<Shared>>,
}

impl Relay {
    pub fn to(address: String) -> Relay {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Relay { port: listener.local_addr().unwrap().port(), shared: Arc::default() };
        let own = relay.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().map(Result::unwrap) {
                let Ok(server) = TcpStream::connect(&address) else { return };
                let (mut from, mut to, own) = (server.try_clone().unwrap(), client.try_clone().unwrap(), own.clone());
                own.shared.lock().unwrap().clients.push(client.try_clone().unwrap());
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
                std::thread::spawn(move || own.forward(client, server));
            }
        });
        relay
    }

    fn forward(&self, mut client: TcpStream, mut server: TcpStream) {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = client.read(&mut buffer) {
            let text = String::from_utf8_lossy(&buffer[..length]);
            eventually("the test to let go", || {
                let mut shared = self.shared.lock().unwrap();
                shared.is_holding = shared.marker.is_some_and(|marker| text.contains(marker));
                (!shared.is_holding).then_some(())
            });
            let _ = server.write_all(&buffer[..length]);
        }
        let _ = server.shutdown(Shutdown::Both);
    }

    /// What a client sends waits from this text on. None lets it go.
    pub fn hold_at(&self, marker: Option<&'static str>) {
        self.shared.lock().unwrap().marker = marker;
    }

    pub fn await_held(&self) {
        eventually("the request", || self.shared.lock().unwrap().is_holding.then_some(()));
    }

    pub fn cut(&self) {
        self.shared.lock().unwrap().clients.drain(..).for_each(|client| _ = client.shutdown(Shutdown::Both));
    }
}
