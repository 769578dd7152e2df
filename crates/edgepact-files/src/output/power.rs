//! `buses.csv`, `generators.csv` and `branches.csv`.

use std::io::{self, Write};

use edgepact_core::power::{Branch, Bus, Generator, PowerFlow};
use serde_json::json;

use super::records::write_csv;

type Writer = fn(&PowerFlow, &mut dyn Write) -> io::Result<()>;

pub const TABLES: [(&str, Writer); 3] = [
    ("buses.csv", write_buses),
    ("generators.csv", write_generators),
    ("branches.csv", write_branches),
];

fn write_buses(flow: &PowerFlow, out: &mut dyn Write) -> io::Result<()> {
    let row = |Bus { id, angle, price, .. }: &Bus| {
        vec![
            ("bus", json!(id.as_str())),
            ("angle_deg", json!(angle)),
            ("price_per_mwh", json!(price)),
        ]
    };
    write_csv(flow.buses.iter().map(row), out)
}

fn write_generators(flow: &PowerFlow, out: &mut dyn Write) -> io::Result<()> {
    let row = |(number, Generator { bus, in_service, output, .. }): (u64, &Generator)| {
        vec![
            ("generator", json!(number)),
            ("bus", json!(bus.as_str())),
            ("in_service", json!(in_service)),
            ("output_mw", json!(output)),
        ]
    };
    write_csv((1..).zip(&flow.generators).map(row), out)
}

fn write_branches(flow: &PowerFlow, out: &mut dyn Write) -> io::Result<()> {
    let row = |(number, branch): (u64, &Branch)| {
        vec![
            ("branch", json!(number)),
            ("from", json!(branch.from.as_str())),
            ("to", json!(branch.to.as_str())),
            ("in_service", json!(branch.in_service)),
            ("flow_mw", json!(branch.flow)),
            ("rating_mw", json!(branch.rating)),
            ("congested", json!(branch.is_congested)),
            ("price_per_mwh", json!(branch.price)),
        ]
    };
    write_csv((1..).zip(&flow.branches).map(row), out)
}
