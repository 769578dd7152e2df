//! GraphML. Only the five predefined XML entities are expanded, so a file cannot grow as it is read.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::collect::{Collector, NESTING};
use crate::error::FileError;
use crate::text::Text;

/// Nested graphs are flattened into the one that holds them.
pub fn read(text: &Text) -> Result<Collector, FileError> {
    let mut reader = Reader::from_str(&text.content);
    reader.config_mut().expand_empty_elements = true;
    let (mut collector, mut edges, mut graphs) = (Collector::default(), Vec::new(), 0);
    let mut open: Vec<String> = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            let at = reader.error_position() as usize;
            text.error(at..at, format!("not valid XML: {error}"))
        })?;
        let span = start..reader.buffer_position() as usize;
        let refuse = |message: &str| text.error(span.clone(), message);
        match event {
            Event::Start(tag) => {
                let name = tag.local_name().as_ref().to_owned();
                let required = |key| {
                    attribute(&tag, key)
                        .and_then(|value| value.ok_or(format!("this {name} has no `{key}`")))
                        .map_err(|message| refuse(&message))
                };
                match (open.last().map(String::as_str), name.as_str()) {
                    (None, "graphml") => {}
                    (None, _) => return Err(refuse("this is XML, but not GraphML")),
                    (Some("graphml"), "graph") if graphs > 0 => {
                        return Err(refuse("this is a second graph, and a file may hold only one"));
                    }
                    (Some("graphml"), "graph") => {
                        graphs += 1;
                        collector.directed = attribute(&tag, "edgedefault")
                            .is_ok_and(|kind| kind.as_deref() == Some("directed"));
                    }
                    (Some("graph"), "node") => {
                        collector.declare(&required("id")?).map_err(|message| refuse(&message))?
                    }
                    (Some("graph"), "edge") => edges.push(
                        [required("source")?, required("target")?]
                            .map(|end| (end.into(), span.clone())),
                    ),
                    (Some("graph"), "hyperedge") => {
                        return Err(refuse(
                            "an edge joins two agents, so a hyperedge cannot be read",
                        ));
                    }
                    _ => {}
                }
                open.push(name);
                NESTING.check(open.len() as u64).map_err(|cause| refuse(&cause.to_string()))?;
            }
            Event::End(_) => drop(open.pop()),
            Event::DocType(_)
                if text
                    .content
                    .get(span.clone())
                    .is_some_and(|doctype| doctype.contains("<!ENTITY")) =>
            {
                return Err(refuse(
                    "XML entities of a file's own are past the limit of what is read; save it without them",
                ));
            }
            Event::Eof if open.is_empty() => break,
            Event::Eof => return Err(refuse("the file ends inside an element; it may be cut off")),
            _ => {}
        }
    }
    collector.join_declared(text, edges)?;
    Ok(collector)
}

fn attribute(tag: &BytesStart<'_>, key: &str) -> Result<Option<String>, String> {
    let found = tag.try_get_attribute(key).map_err(|error| format!("not valid XML: {error}"))?;
    let value = found
        .map(|attribute| attribute.normalized_value(XmlVersion::Implicit1_0).map(String::from));
    value.transpose().map_err(|error| format!("not valid XML: {error}"))
}
