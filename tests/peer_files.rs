//! Peer files: those that are stored, those that `split --peers` writes, and those that are refused.

use std::net::TcpListener;

use serde_json::{Value, json};

use crate::agent_process::{AgentProcess, SECRET, is_settled_at, write_secret};
use crate::harness::{Folder, free_port};

/// Every kind of edge and constraint, agents of two dimensions, and ids that will not do in a file's name.
const MIXED: &str = r#"dimension = 2
names = ["east", "north"]
solver = { method = "newton", tolerance = 1e-10 }
agents = [
  { id = "a/b", objective = "(x[0] - 9)^2 + (x[1] + 1)^2", within = { centre = [0, 0], radius = 4 } },
  { id = "two words", objective = [{ kind = "distance", target = [-3, 5] }, { kind = "l1" }], lower = [-inf, 1] },
  { id = 3, dimension = 1, objective = "(x[0] - 7)^2" },
  { id = "é", objective = { kind = "distance", target = [1, 1] }, equal = { A = [[1, 1]], b = [3] } },
]
edges = [
  { i = "a/b", j = "two words", within = 2 },
  { i = "two words", j = "a/b", b = [1, 1], weight = 0.5 },
  { i = 3, j = "two words", C = [[1, 1]], sense = "at_most" },
  { i = "é", j = 3, A = [[1, 0]], C = [[1]], b = [-2] },
]"#;

/// The stored files, with a secret and with ports that are free.
fn stored() -> Folder {
    let folder = Folder::copy_of("tests/fixtures/format-1/peers");
    write_secret(&folder, "team.secret", SECRET);
    let [first, second] = [(); 2].map(|()| format!(":{}\"", free_port()));
    for name in ["scout.toml", "carrier.json"] {
        folder
            .write(name, folder.read(name).replace(":7001\"", &first).replace(":7002\"", &second));
    }
    folder
}

/// Runs the agents of `files` until they settle, and asserts the state of each.
#[track_caller]
fn assert_team(folder: &Folder, files: &[(String, Vec<f64>)]) {
    let start =
        |(file, _): &(String, _)| AgentProcess::start(folder, &format!("{file} --until-settled"));
    for (agent, (_, x)) in files.iter().map(start).collect::<Vec<_>>().into_iter().zip(files) {
        let done = agent.finish().expect(0, &[]);
        let last = serde_json::from_str(done.stdout.lines().last().unwrap()).unwrap();
        assert!(is_settled_at(&last, x) && !done.stderr.contains("chmod"), "{last} is not {x:?}");
    }
}

#[test]
fn the_stored_files_of_format_1_make_a_team() {
    let expected = [("scout.toml", [2.0, 0.5]), ("carrier.json", [4.0, 0.5])];
    assert_team(&stored(), &expected.map(|(file, x)| (file.to_owned(), x.to_vec())));
}

#[test]
fn the_files_of_a_split_settle_at_the_central_solution() {
    let folder = Folder::copy_of("configs");
    folder.write("mixed.toml", MIXED);
    for name in ["drones", "mixed"] {
        let central = folder.run(&format!("reference {name}.toml --json")).expect(0, &[]).json();
        let listing = folder.run(&format!("split {name}.toml --peers --out {name}")).expect(0, &[]);
        let file = |(line, agent): (&str, &Value)| {
            let path = line.split('\t').next().unwrap().to_owned();
            // No member is given up while it starts. [peer] is the last table.
            folder.write(&path, folder.read(&path) + "silence = 60\n");
            (path, serde_json::from_value(agent["x"].clone()).unwrap())
        };
        let agents = central["agents"].as_array().unwrap();
        assert_eq!(listing.stdout.lines().count(), agents.len() + 1);
        assert_team(&folder, &listing.stdout.lines().zip(agents).map(file).collect::<Vec<_>>());
    }
}

#[test]
fn a_split_gives_each_owner_only_its_own() {
    let folder = Folder::with(&[("p.toml", MIXED)]);
    let done = folder.run("split p.toml --peers --port 9000 --out .").expect(0, &["omit `method`"]);
    assert!(done.stdout.contains("agent-3.toml\tagent 3 at 127.0.0.1:9002"), "{}", done.stdout);
    let third = folder.read("agent-3.toml");
    assert!(third.contains("(x[0] - 7)^2") && third.contains("tolerance = 1e-10"));
    for private in ["a/b", "9000", "distance", "lower", "equal", folder.read("team.secret").trim()]
    {
        assert!(!third.contains(private), "{private} is in:\n{third}");
    }
    #[cfg(unix)]
    for name in ["agent-3.toml", "team.secret"] {
        use std::os::unix::fs::MetadataExt;
        assert_eq!(folder.path(name).metadata().unwrap().mode() & 0o077, 0);
    }
    folder.run("split p.toml --peers --processes 2 --out .").expect(2, &["cannot be used with"]);
    folder.run("split p.toml --peers --port 65534 --out .").expect(2, &["65535"]);

    let remote = folder.run("split p.toml --peers --hosts alpha,beta:8000 --out .");
    if cfg!(feature = "zenoh") {
        let listing = remote.expect(0, &[]).stdout;
        let places: Vec<_> = listing.lines().filter_map(|line| line.split(" at ").nth(1)).collect();
        assert_eq!(places, ["alpha:7447", "alpha:7448", "beta:8000", "beta:8001"]);
    } else {
        remote.expect(2, &["--features zenoh"]);
    }
}

#[test]
fn check_validates_a_peer_file_and_other_commands_point_to_agent() {
    let folder = stored();
    let found = folder.run("check scout.toml --json").expect(0, &[]).json();
    assert_eq!(
        [&found["agent"], &found["neighbours"], &found["transport"], &found["warnings"]],
        [&json!("scout"), &json!(["carrier"]), &json!("tcp"), &json!([])]
    );
    assert!(
        folder.run("check carrier.json").expect(0, &[]).stdout.contains("carrier, dimension 2")
    );
    folder.run("check scout.toml --rho 1").expect(2, &["no solver flags"]);
    for words in ["run scout.toml", "reference scout.toml", "split scout.toml --peers --out ."] {
        folder.run(words).expect(2, &["edgepact agent FILE", "scout.toml:15:1"]);
    }
    folder.write("whole.toml", MIXED);
    folder.run("agent whole.toml").expect(2, &["no [peer] table", "edgepact run FILE"]);
}

#[test]
fn a_bad_address_or_secret_is_refused_at_its_line() {
    let folder = stored();
    write_secret(&folder, "short.secret", "hush");
    let sound = folder.read("scout.toml");
    let refuse = |old: &str, new: &str, phrases: &[&str]| {
        folder.write("p.toml", sound.replace(old, new));
        folder.run("check p.toml").expect(2, phrases);
    };
    let (listen, carrier) = ("listen = \"127.0.0.1", "carrier = \"127.0.0.1");
    refuse(listen, "listen = \"127.0.0.1\" #", &["p.toml:16:10", "needs a port"]);
    refuse(carrier, "carrier = \"a b", &["p.toml:17:26", "expected a host's name"]);
    refuse(carrier, "carrier = \"192.0.2.1", &["p.toml:17:26", "not on this machine's loopback"]);
    refuse("team.secret", "absent.secret", &["p.toml:18:15", "absent.secret: cannot read it"]);
    refuse("team.secret", "short.secret", &["p.toml:18:15", "from 16 to 4096 bytes"]);
    refuse("1e-8", "0", &["p.toml:3:24", "above 0"]);
    if cfg!(feature = "zenoh") {
        refuse(listen, "listen = \"192.0.2.1", &["p.toml:17:26", "this one uses Zenoh"]);
    } else {
        refuse(
            listen,
            "listen = \"0.0.0.0",
            &["p.toml:16:10", "not on loopback", "--features zenoh"],
        );
        refuse("silence = 60", "transport = 'zenoh'", &["p.toml:19:13", "--features zenoh"]);
    }

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let own = format!("listen = \"{}\" #", taken.local_addr().unwrap());
    folder.write("p.toml", sound.replace(listen, &own));
    folder.run("agent p.toml").expect(1, &["cannot listen on"]);
}
