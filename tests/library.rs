//! The library runs processes, hosts and checkpoints as the command does, and the two work together.

use edgepact::{
    Agent, Cause, Checkpoints, Coordinator, Cost, Error, Hosts, Node, NodeProgram, Objective,
    Problem, ProblemFile, Processes, RunError, Solver, Status,
};

use crate::harness::{Folder, REMOTE, repository};

fn dispatch() -> Problem {
    ProblemFile::read(repository("configs/dispatch.toml")).unwrap().problem
}

fn command() -> NodeProgram {
    NodeProgram::at(env!("CARGO_BIN_EXE_edgepact"))
}

#[tokio::test]
async fn named_node_processes_save_and_resume_to_the_same_bits_inside_a_runtime() {
    let unbroken = Solver::new(&dispatch()).solve().unwrap();
    for &transport in REMOTE {
        let new = if transport == "tcp" { Processes::tcp } else { Processes::zenoh };
        let (solver, folder) =
            (|count| Solver::new(&dispatch()).processes(new(count, &command())), Folder::with(&[]));
        let saving =
            solver(2).max_rounds(20).checkpoints(Checkpoints::save_to(folder.path("saved")));
        assert_eq!(saving.solve().unwrap().status, Status::RoundLimit);

        let run = solver(9)
            .checkpoints(Checkpoints::resume_from(folder.path("saved")))
            .prepare()
            .unwrap();
        assert_eq!((run.resumed_from(), run.layout().blocks, run.notes().len()), (Some(20), 4, 1));
        let resumed = run.solve().unwrap();
        assert_eq!((resumed.transport, &resumed.agents), (transport, &unbroken.agents));
        assert!(resumed.traffic.wire_bytes > 0 && resumed.traffic.control_bytes > 0);
    }
}

#[test]
fn parts_run_with_one_node_in_the_library_and_one_in_the_command() {
    let folder = Folder::with(&[]);
    let parts = Solver::new(&dispatch()).split(&Hosts::local(2)).unwrap();
    assert_eq!(parts.save(folder.path("")).unwrap().len(), 3);
    let (first, second) =
        (Node::read(folder.path("node-1.json")).unwrap(), folder.start("node node-2.json"));
    let first = std::thread::spawn(|| first.run());
    let run = Coordinator::read(folder.path("coordinator.json")).unwrap().listen().unwrap();
    assert_eq!(run.solve().unwrap().agents, Solver::new(&dispatch()).solve().unwrap().agents);
    first.join().unwrap().unwrap();
    second.finish().expect(0, &[]);
}

#[test]
fn a_node_program_that_cannot_serve_is_named_at_once() {
    let launch = |path: &str| {
        Solver::new(&dispatch()).processes(Processes::tcp(1, &NodeProgram::at(path))).solve()
    };
    assert!(matches!(launch("no-such-program"), Err(Error::Run(RunError::Io { .. }))));
    #[cfg(unix)]
    assert!(launch("true").unwrap_err().to_string().contains("ended at start-up"));
}

#[test]
fn a_cost_that_is_code_can_be_checkpointed_but_not_sent() {
    struct Square;

    impl Objective for Square {
        fn value(&self, x: &[f64]) -> f64 {
            x[0] * x[0]
        }

        fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
            gradient[0] = 2.0 * x[0];
        }
    }

    let agent = Agent::new("own").start([3.0]).cost(Cost::custom(Square));
    let (problem, folder) = (Problem::builder(1).agent(agent).build().unwrap(), Folder::with(&[]));
    let error = Solver::new(&problem).processes(Processes::tcp(1, &command())).solve().unwrap_err();
    assert!(
        matches!(error, Error::Problem(error) if error.cause == Cause::NotPortable("its objective"))
    );

    let saving =
        Solver::new(&problem).max_rounds(0).checkpoints(Checkpoints::save_to(folder.path("")));
    assert_eq!(saving.solve().unwrap().status, Status::RoundLimit);
    let resumed =
        Solver::new(&problem).checkpoints(Checkpoints::resume_from(folder.path(""))).solve();
    assert_eq!(resumed.unwrap().agents, Solver::new(&problem).solve().unwrap().agents);
}
