//! A small HTTP server and client, for sources, webhooks and metrics on loopback.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct State {
    files: BTreeMap<String, Vec<u8>>,
    posted: Vec<String>,
}

/// Serves what it is given, and keeps what is posted to it.
pub struct Web {
    pub address: String,
    state: Arc<Mutex<State>>,
}

impl Web {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free loopback port");
        let web =
            Self { address: listener.local_addr().unwrap().to_string(), state: Arc::default() };
        let state = Arc::downgrade(&web.state);
        std::thread::spawn(move || {
            for (stream, state) in
                listener.incoming().flatten().map_while(|it| Some((it, state.upgrade()?)))
            {
                let _ = answer(stream, &state);
            }
        });
        web
    }

    /// Returns the URL.
    pub fn serve(&self, path: &str, body: impl Into<Vec<u8>>) -> String {
        self.state.lock().unwrap().files.insert(path.to_owned(), body.into());
        format!("http://{}{path}", self.address)
    }

    pub fn posted(&self) -> Vec<String> {
        self.state.lock().unwrap().posted.clone()
    }
}

impl Drop for Web {
    /// Wakes the thread, which then finds the state gone.
    fn drop(&mut self) {
        self.state = Arc::default();
        let _ = TcpStream::connect(&self.address);
    }
}

fn answer(mut stream: TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let mut reader = BufReader::new(&stream);
    let head: Vec<_> =
        (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut posted = String::new();
    reader.take(length.unwrap_or(0)).read_to_string(&mut posted)?;
    let mut state = state.lock().unwrap();
    state.posted.extend(length.map(|_| posted));
    let body = head.first().and_then(|line| state.files.get(line.split([' ', '?']).nth(1)?));
    let (status, body) = body.map_or(("404 Not Found", &[][..]), |body| ("200 OK", body));
    write!(
        stream,
        "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n",
        body.len()
    )?;
    stream.write_all(body)
}

/// The whole answer to a GET, its status line first.
pub fn get(address: &str, path: &str) -> String {
    let mut stream = TcpStream::connect(address).expect("a server");
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n").expect("a connection");
    io::read_to_string(stream).expect("an answer")
}
