//! HTTPS from a given certificate.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::Listener;
use rustls::ServerConfig;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use crate::Error;
use crate::bus::tls;

/// They go on side by side, so that a tablet with a bad connection holds up no other.
const HANDSHAKES_AT_ONCE: usize = 256;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(next_help_heading = "Access")]
pub(crate) struct HttpsFlags {
    /// Serve HTTPS, with the certificate and its chain in this PEM file
    #[arg(long, env = "DISPATCHD_HTTP_CERT_FILE", value_name = "FILE", requires = "http_key_file")]
    http_cert_file: Option<PathBuf>,
    /// That certificate's unencrypted private key, in PEM
    #[arg(long, env = "DISPATCHD_HTTP_KEY_FILE", value_name = "FILE", requires = "http_cert_file")]
    http_key_file: Option<PathBuf>,
}

impl HttpsFlags {
    pub fn load(&self) -> Result<Option<Arc<ServerConfig>>, Error> {
        let files = self.http_cert_file.as_ref().zip(self.http_key_file.as_ref());
        files.map(|(certificate, key)| tls::server_config(certificate, key)).transpose()
    }
}

pub(super) struct HttpsListener {
    sockets: TcpListener,
    acceptor: TlsAcceptor,
    handshakes: JoinSet<Option<(TlsStream<TcpStream>, SocketAddr)>>,
}

impl HttpsListener {
    pub fn new(sockets: TcpListener, config: Arc<ServerConfig>) -> HttpsListener {
        HttpsListener { sockets, acceptor: config.into(), handshakes: JoinSet::new() }
    }
}

impl Listener for HttpsListener {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            tokio::select! {
                (socket, peer) = Listener::accept(&mut self.sockets), if self.handshakes.len() < HANDSHAKES_AT_ONCE => {
                    let handshake = tokio::time::timeout(HANDSHAKE_TIMEOUT, self.acceptor.accept(socket));
                    self.handshakes.spawn(async move {
                        let outcome = handshake.await.ok()?;
                        Some((outcome.inspect_err(|cause| tracing::debug!("no TLS with {peer}: {cause}")).ok()?, peer))
                    });
                }
                Some(ended) = self.handshakes.join_next() => if let Ok(Some(connection)) = ended {
                    return connection;
                }
            }
        }
    }

    fn local_addr(&self) -> std::io::Result<SocketAddr> {
        self.sockets.local_addr()
    }
}
