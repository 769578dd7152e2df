//! The keys that each table of a problem file may have.

pub const TOP: &[&str] = &[
    "format",
    "$schema",
    "dimension",
    "random_start",
    "names",
    "solver",
    "agents",
    "edges",
    "graph",
    "formation",
    "targets",
    "data",
    "measurements",
    "power",
    "network",
    "peer",
];
pub const PEER: &[&str] = &["listen", "neighbours", "secret_file", "silence", "transport"];
pub const TRANSPORTS: &[&str] = &["tcp", "zenoh"];
pub const SOLVER: &[&str] = &[
    "method",
    "integrator",
    "step",
    "gain",
    "until",
    "rho",
    "tolerance",
    "max_rounds",
    "time_limit",
    "least_squares",
    "seed",
];
pub const AGENT: &[&str] = &[
    "id",
    "start",
    "objective",
    "dimension",
    "names",
    "lower",
    "upper",
    "equal",
    "at_most",
    "within",
];
pub const EDGE: &[&str] = &["i", "j", "A", "C", "b", "weight", "sense", "within"];
pub const GRAPH: &[&str] =
    &["file", "format", "ids", "kind", "agents", "rows", "columns", "degree", "radius"];
pub const FORMATION: &[&str] = &["file"];
pub const TARGETS: &[&str] = &["file", "random", "weight"];
pub const DISTANCE: &[&str] = &["kind", "target", "weight"];
pub const QUADRATIC: &[&str] = &["kind", "Q", "c", "constant"];
pub const NETWORK: &[&str] = &["loss", "delay", "outages"];
pub const OUTAGE: &[&str] = &["i", "j", "rounds"];
pub const L1: &[&str] = &["kind", "weight"];
pub const LINEAR: &[&str] = &["kind", "c", "constant"];
pub const LOSS: &[&str] = &["kind", "rows", "labels"];
pub const SPARSE: &[&str] = &["shape", "entries"];
pub const BALL: &[&str] = &["A", "centre", "radius"];
pub const MEASUREMENTS: &[&str] = &["file"];
pub const POWER: &[&str] = &["file", "convention"];
pub const CONSTRAINT: &[&str] = &["A", "b"];
pub const DATA: &[&str] =
    &["file", "loss", "l2", "l1", "label", "ignore", "standardize", "intercept"];

#[cfg(test)]
mod tests {
    use edgepact_core::settings::{Integrator, Method};
    use serde_json::{Value, json};

    use super::*;
    use crate::graph::Format;
    use crate::power::Convention;
    use crate::problem::{SCHEMA, topology};

    #[test]
    fn the_schema_has_the_keys_and_choices_that_the_reader_takes() {
        let schema: Value = serde_json::from_str(SCHEMA).unwrap();
        let tables = &schema["definitions"];
        for (table, keys) in [
            (&schema, TOP),
            (&tables["solver"], SOLVER),
            (&tables["agent"], AGENT),
            (&tables["edge"], EDGE),
            (&tables["graph"], GRAPH),
            (&tables["formation"], FORMATION),
            (&tables["targets"], TARGETS),
            (&tables["distance"], DISTANCE),
            (&tables["quadratic"], QUADRATIC),
            (&tables["l1"], L1),
            (&tables["linear"], LINEAR),
            (&tables["loss"], LOSS),
            (&tables["sparse"], SPARSE),
            (&tables["ball"], BALL),
            (&tables["measurements"], MEASUREMENTS),
            (&tables["power"], POWER),
            (&tables["constraint"], CONSTRAINT),
            (&tables["data"], DATA),
            (&tables["network"], NETWORK),
            (&tables["outage"], OUTAGE),
            (&tables["peer"], PEER),
        ] {
            let described = table["properties"].as_object().unwrap();
            assert!(
                described.len() == keys.len()
                    && keys.iter().all(|key| described.contains_key(*key)),
                "{keys:?}"
            );
        }
        for (table, key, names) in [
            ("solver", "method", Method::NAMES),
            ("solver", "integrator", Integrator::NAMES),
            ("graph", "format", Format::NAMES),
            ("graph", "kind", topology::KINDS),
            ("power", "convention", Convention::NAMES),
            ("peer", "transport", TRANSPORTS),
        ] {
            assert_eq!(tables[table]["properties"][key]["enum"], json!(names));
        }
        for reference in SCHEMA.split("#/definitions/").skip(1) {
            assert!(tables.get(reference.split('"').next().unwrap()).is_some());
        }
    }
}
