// SPDX-License-Identifier: GPL-2.0

//! Serves `page.html` on the guest's loopback, and takes what the page posts back.

use rcam_tests::system::{Program, Vm};
use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    sync::mpsc::{self, Receiver, SyncSender},
    thread,
};

const HTML: &str = include_str!("page.html");

struct Post {
    path: String,
    body: Vec<u8>,
}

/// The page, at an address of its own.
pub struct Page {
    pub url: String,
    posts: Receiver<Post>,
}

impl Page {
    pub fn serve(vm: &Vm) -> Self {
        Program::new(vm, "busybox").words("ip link set lo up").run();
        // Browsers allow getUserMedia without TLS on the loopback.
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());

        let (sender, posts) = mpsc::sync_channel(0);
        thread::spawn(move || {
            // A browser opens connections that it may never use, so each has a thread.
            for stream in listener.incoming().map_while(Result::ok) {
                let sender = sender.clone();
                thread::spawn(move || answer(&stream, &sender));
            }
        });
        Self { url, posts }
    }

    /// The body of the page's next post, if there is one yet. It has to be for `path`.
    #[track_caller]
    pub fn posted(&self, path: &str) -> Option<Vec<u8>> {
        let post = self.posts.try_recv().ok()?;
        assert!(
            post.path == path,
            "the page posted {}, not {path}: {:.500}",
            post.path,
            String::from_utf8_lossy(&post.body)
        );
        Some(post.body)
    }
}

/// The page gets its answer only once the test has taken the post, which paces it.
fn answer(mut stream: &TcpStream, posts: &SyncSender<Post>) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let request: Vec<_> = head.iter().take(1).flat_map(|it| it.split(' ')).collect();

    let (status, content) = match request[..] {
        ["GET", "/", _] => ("200 OK", HTML),
        ["POST", path, _] => {
            let mut body = vec![0; content_length(&head).unwrap_or(0)];
            reader.read_exact(&mut body)?;
            let path = path.into();
            posts.send(Post { path, body }).map_err(io::Error::other)?;
            ("200 OK", "")
        }
        _ => ("404 Not Found", ""),
    };
    let response = format!(
        "HTTP/1.0 {status}\r\nContent-Type: text/html; charset=utf-8\r\n\
         Content-Length: {}\r\n\r\n{content}",
        content.len()
    );
    stream.write_all(response.as_bytes())
}

fn content_length(head: &[String]) -> Option<usize> {
    let mut fields = head.iter().flat_map(|line| line.split_once(':'));
    let (_, value) = fields.find(|(name, _)| name.eq_ignore_ascii_case("content-length"))?;
    value.trim().parse().ok()
}
