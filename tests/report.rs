//! The pages and figures that `--out` writes. `tests/browser` looks at them in a browser.

use std::fs;

use crate::harness::{Folder, repository};

const LARGEST_PAGE: usize = 5_000_000;

/// The names of the figures in `out`, without their extension.
fn figures(folder: &Folder) -> String {
    let names = fs::read_dir(folder.path("out")).unwrap().map(|file| file.unwrap().file_name());
    let mut names: Vec<_> =
        names.filter_map(|name| Some(name.to_str()?.strip_suffix(".svg")?.to_owned())).collect();
    names.sort();
    names.join(" ")
}

#[track_caller]
fn assert_has(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is missing");
    }
}

#[test]
fn a_run_leaves_a_page_and_the_papers_figures() {
    let folder = Folder::copy_of("configs");
    folder.run("run paper-optimum.toml --reference --out out").expect(0, &[]);
    assert_eq!(
        figures(&folder),
        "formation objective objective-gap residuals time trajectories v w"
    );
    let page = folder.read("out/report.html");
    assert_has(&page, &["The agents converged", "<dt>Edges</dt><dd>4</dd>", "<td>−3.143665</td>"]);
    assert!(!page.contains("://"), "the page refers to something outside itself");
}

#[test]
fn a_reused_folder_keeps_no_figure_of_an_earlier_run() {
    let folder = Folder::copy_of("configs");
    folder.run("run drones.toml --reference --out out").expect(0, &[]);
    assert_has(&figures(&folder), &["trajectories-x1-x2", " w"]);
    folder.write("out/mine.svg", "<svg/>");
    folder.run("run consensus.toml --method admm --out out").expect(0, &[]);
    assert_eq!(figures(&folder), "mine network objective objective-gap residuals states-x0 time v");
    folder.run("reference paper-optimum.toml --out out").expect(0, &[]);
    assert_eq!(figures(&folder), "formation mine");
}

#[test]
fn only_the_conflicting_edges_are_highlighted() {
    let folder = Folder::copy_of("tests/browser/problems");
    folder.run("run conflict.toml --out out").expect(4, &[]);
    let figure = folder.read("out/trajectories.svg");
    let (_, rest) = figure.split_once(r#"class="conflict alarm" data-ends=""#).unwrap();
    let mut edges: Vec<_> = rest.split('"').next().unwrap().split(' ').collect();
    edges.sort_unstable();
    assert_eq!(edges, ["0,1", "0,2", "1,2"]);
}

#[test]
fn the_agent_at_fault_is_highlighted() {
    let folder = Folder::copy_of("configs");
    let run = folder.run("run paper-optimum.toml --integrator euler --step 2 --json --out out");
    let result = run.expect(5, &[]).json();
    let title = format!("<title>{}</title>", result["at_fault"].as_str().unwrap());
    for name in ["out/trajectories.svg", "out/network.svg"] {
        let figure = folder.read(name);
        let (_, blamed) = figure.split_once(r#"class="agent alarm""#).unwrap();
        assert_eq!(blamed.lines().nth(1), Some(&title[..]));
    }
}

#[test]
fn large_runs_give_small_pages_that_say_what_they_sampled() {
    for (dimension, graph, admission) in [
        (1, "kind = 'ring', agents = 10000", "Sampled: 400 of 10,000 agents"),
        (2, "kind = 'grid', rows = 100, columns = 100", "of 10,000 agents"),
        (3, "kind = 'random', agents = 10000, degree = 8", "20,000 of 40,000 edges"),
        (100_000, "kind = 'path', agents = 2", "6 of 100,000 coordinates"),
    ] {
        let problem = format!(
            "dimension = {dimension}\ngraph = {{ {graph} }}\ntargets = {{ random = [-9, 9] }}"
        );
        let folder = Folder::with(&[("large.toml", &problem)]);
        folder.run("run large.toml --method flow --max-rounds 40 --out out").expect(3, &[]);
        let page = folder.read("out/report.html");
        assert!(page.len() < LARGEST_PAGE, "{} bytes in dimension {dimension}", page.len());
        assert_has(&page, &[admission]);
    }
}

#[test]
fn a_million_rounds_give_a_small_page() {
    let folder = Folder::copy_of("configs");
    folder.run("run paper-optimum.toml --step 1e-6 --transport direct --out out").expect(3, &[]);
    let page = folder.read("out/report.html");
    assert!(page.len() < LARGEST_PAGE / 10, "{} bytes", page.len());
    assert_has(&page, &["round 1,000,000", "a point for each convergence check"]);
}

#[test]
fn a_benchmark_leaves_a_page_with_a_line_for_each_transport() {
    let folder = Folder::with(&[]);
    let sweep = "--transport direct,channel,tcp --graph ring --agents 4,8 --processes 2,3";
    folder.run(&format!("bench {sweep} --rounds 8 --repeats 1 --out out")).expect(0, &[]);
    assert_eq!(
        figures(&folder),
        "overhead-agents overhead-dimension overhead-processes round-time"
    );
    let lines = [">direct<", ">channel<", ">tcp, 2 processes<", ">tcp, 3 processes<"];
    assert_has(&folder.read("out/overhead-agents.svg"), &lines);
    assert_has(&folder.read("out/overhead-processes.svg"), &[">tcp<"]);
    assert_has(&folder.read("out/report.html"), &["<option>ring, dimension 32</option>"]);
}

#[test]
fn simulated_faults_show_in_the_header_and_on_the_pages() {
    let folder = Folder::copy_of("configs");
    folder.write(
        "lossy.toml",
        folder.read("consensus.toml") + "\n[network]\nloss = 0.25\ndelay = [0, 2]",
    );
    let faults = "loss 0.25, delay 0 to 2 rounds";
    folder.run("run lossy.toml --out out").expect(0, &[faults]);
    assert_has(&folder.read("out/report.html"), &[faults, "Messages lost", "Tolerance"]);

    let folder = Folder::with(&[]);
    folder.run("bench --graph ring --agents 6 --loss 0,0.5 --delay 0,2 --out out").expect(0, &[]);
    assert_eq!(figures(&folder), "rounds-loss");
    assert_has(&folder.read("out/report.html"), &[">delay up to 2 rounds<", "5 of 5"]);
}

#[test]
fn the_manuals_figures_are_what_the_command_draws() {
    let folder = Folder::copy_of("configs");
    for (name, flags, measure) in [("formation", "", "v"), ("optimum", "--reference", "w")] {
        folder.run(&format!("run paper-{name}.toml {flags} --out out")).expect(0, &[]);
        for figure in ["trajectories", measure] {
            let stored = repository(&format!("docs/figures/{name}-{figure}.svg"));
            let drawn = folder.read(&format!("out/{figure}.svg"));
            assert!(fs::read_to_string(stored).unwrap() == drawn, "run docs/figures/redraw");
        }
    }
}
