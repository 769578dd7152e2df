//! A program that is its own node executable: it runs a ring in three processes, and counts what they send.

use edgepact::{NodeProgram, ProblemFile, Processes, Settings, Solver};

#[expect(clippy::print_stdout, reason = "an example shows its result")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The copies of this program that are started as nodes go no further than this line.
    let program = NodeProgram::current();

    let text =
        "dimension = 2\ngraph = { kind = 'ring', agents = 12 }\ntargets = { random = [-10, 10] }";
    let problem = ProblemFile::parse(text, "ring.toml", &Settings::default())?.problem;
    let solution = Solver::new(&problem).processes(Processes::tcp(3, &program)).solve()?;
    if solution.agents != Solver::new(&problem).solve()?.agents {
        return Err("the result differs from that of one process".into());
    }
    let traffic = solution.traffic;
    println!(
        "{}, with {} bytes in {} frames between the nodes",
        solution.message, traffic.wire_bytes, traffic.frames
    );
    Ok(())
}
