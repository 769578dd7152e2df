//! What is private stays in its own part, and off the wire.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::harness::Folder;

/// Each private number is unlike any other, so that it can be searched for.
const PROBLEM: &str = "dimension = 1
agents = [
  { id = 'a', start = [0.918273645], objective = { kind = 'distance', target = [11.1213141516] } },
  { id = 'b', start = [0.564738291], objective = 'cosh(x[0] - 2.2324252627)' },
  { id = 'c', start = [0.192837465], objective = { kind = 'quadratic', Q = [[2]], c = [3.3435363738] } },
  { id = 'd', start = [0.647382915], objective = { kind = 'distance', target = [4.4546474849] } },
]
edges = [{ i = 'a', j = 'b', b = [5.5657585951] }, { i = 'b', j = 'c', b = [6.6768696162] }, { i = 'c', j = 'd', b = [7.7879717273] }]";
const FIRST: [&str; 3] = ["11.1213141516", "2.2324252627", "5.5657585951"];
const SECOND: [&str; 3] = ["3.3435363738", "4.4546474849", "7.7879717273"];
const SHARED: &str = "6.6768696162";

fn split() -> Folder {
    let folder = Folder::with(&[("p.toml", PROBLEM)]);
    folder.run("split p.toml --processes 2 --out .").expect(0, &[]);
    folder
}

#[test]
fn a_part_holds_its_own_objectives_and_edges_and_no_others() {
    let folder = split();
    for (name, own) in
        [("node-1.json", &FIRST[..]), ("node-2.json", &SECOND), ("coordinator.json", &[])]
    {
        let part = folder.read(name);
        for private in FIRST.iter().chain(&SECOND) {
            assert_eq!(part.contains(private), own.contains(private), "{private} in {name}");
        }
        assert_eq!(part.contains(SHARED), !own.is_empty());
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::fs::MetadataExt::mode(&folder.path(name).metadata().unwrap()) & 0o077,
            0
        );
    }
    assert_ne!(
        folder.part("node-1.json")["ticket"]["secret"],
        split().part("node-1.json")["ticket"]["secret"]
    );
}

/// Every frame that passed through a tap.
type Tape = Arc<Mutex<Vec<Vec<u8>>>>;

/// Forwards so many `connections` to `port`, recording them, and returns the port to call instead.
fn tap(port: u16, connections: usize, tape: &Tape) -> u16 {
    let (listener, tape) = (TcpListener::bind("127.0.0.1:0").unwrap(), tape.clone());
    let own_port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for caller in listener.incoming().take(connections) {
            let ends = [caller.unwrap(), TcpStream::connect(("127.0.0.1", port)).unwrap()];
            for from in 0..2 {
                let (from, to, tape) = (
                    ends[from].try_clone().unwrap(),
                    ends[1 - from].try_clone().unwrap(),
                    tape.clone(),
                );
                thread::spawn(move || {
                    relay(from, &to, &tape).or_else(|_| to.shutdown(Shutdown::Write))
                });
            }
        }
    });
    own_port
}

fn relay(mut from: TcpStream, mut to: &TcpStream, tape: &Tape) -> std::io::Result<()> {
    to.set_nodelay(true)?;
    loop {
        let mut prefix = [0; 4];
        from.read_exact(&mut prefix)?;
        let mut body = vec![0; u32::from_le_bytes(prefix) as usize];
        from.read_exact(&mut body)?;
        // A node announces its port as it joins. Swapping in a tap's puts its links on the tape too.
        if let [0, 0, 0, 0, low, high] = body[..] {
            body.splice(4.., tap(u16::from_le_bytes([low, high]), 1, tape).to_le_bytes());
        }
        tape.lock().unwrap().push(body.clone());
        to.write_all(&[&prefix[..], &body].concat())?;
    }
}

#[test]
fn no_objective_offset_or_secret_crosses_the_wire_or_reaches_a_log() {
    let (folder, tape) = (split(), Tape::default());
    let mut coordinator = folder.start("coordinator coordinator.json --json -vv");
    coordinator.wait_for("waiting on");
    let port = tap(folder.port(), 2, &tape);
    let nodes =
        [1, 2].map(|node| folder.start(&format!("node node-{node}.json -vv --port {port}")));
    let done = coordinator.finish().expect(0, &[]);
    let logs = nodes.map(|node| node.finish().expect(0, &[]).stderr).concat() + &done.stderr;

    let frames = tape.lock().unwrap();
    let crossed = |bytes: &[u8]| {
        frames.iter().any(|frame| frame.windows(bytes.len()).any(|window| window == bytes))
    };
    let number_crossed = |text: &str| {
        let value: f64 = text.parse().unwrap();
        crossed(text.as_bytes())
            || crossed(&value.to_le_bytes())
            || crossed(&(-value).to_le_bytes())
    };
    assert!(!FIRST.iter().chain(&SECOND).chain([&SHARED]).any(|private| number_crossed(private)));
    // The tape does hold the links: here is b's message of round 0, with ν = 0 and p = x - c/2.
    let greeting =
        [0, 2, 0, (0.564738291_f64 - 0.5 * 6.6768696162).to_bits()].map(u64::to_le_bytes);
    assert!(crossed(&greeting.concat()));

    let secret: Vec<u8> =
        serde_json::from_value(folder.part("node-1.json")["ticket"]["secret"].take()).unwrap();
    let hex: String = secret.iter().map(|byte| format!("{byte:02x}")).collect();
    assert!(!crossed(&secret) && !logs.contains(&hex) && !logs.contains(&format!("{secret:?}")));
}
