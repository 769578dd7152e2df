//! A drawing with its words, for the page or for a file of its own.

use crate::draw::{Canvas, WIDTH};
use crate::markup::Escaped;
use crate::sample::sampled;

/// Plain colours and classes only, which every program that reads SVG understands.
pub const STYLE: &str = include_str!("../assets/figure.css");

pub struct Figure {
    pub title: String,
    /// How to read it.
    sentences: Vec<String>,
    /// What it shows only a part of.
    admissions: Vec<String>,
    /// Its name among the views of a panel.
    pub view: String,
    /// Where it is saved, if it is.
    pub file: Option<&'static str>,
    canvas: Canvas,
}

impl Figure {
    pub fn new(title: impl Into<String>, canvas: Canvas) -> Self {
        Self {
            title: title.into(),
            sentences: Vec::new(),
            admissions: Vec::new(),
            view: String::new(),
            file: None,
            canvas,
        }
    }

    pub fn saying(mut self, sentences: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.sentences.extend(sentences.into_iter().map(Into::into));
        self
    }

    pub fn sampling(mut self, admissions: impl IntoIterator<Item = String>) -> Self {
        // What is added last is the broadest, so it is said first.
        self.admissions.splice(..0, admissions);
        self
    }

    pub fn view(self, view: impl Into<String>) -> Self {
        Self { view: view.into(), ..self }
    }

    pub fn saved_as(self, file: impl Into<Option<&'static str>>) -> Self {
        Self { file: file.into(), ..self }
    }

    pub fn caption(&self) -> String {
        let sentences = self.sentences.iter().cloned().chain(sampled(self.admissions.clone()));
        Vec::from_iter(sentences).join(" ")
    }

    /// The element for a page, which supplies the style.
    pub fn inline(&self) -> String {
        self.svg("", "")
    }

    /// A whole SVG file. Its description keeps the caption, and with it what was sampled.
    pub fn standalone(&self) -> String {
        let head = format!(
            "<title>{}</title>\n<desc>{}</desc>\n<style>\n{STYLE}</style>\n",
            Escaped(&self.title),
            Escaped(&self.caption())
        );
        self.svg(r#" xmlns="http://www.w3.org/2000/svg""#, &head)
    }

    fn svg(&self, namespace: &str, head: &str) -> String {
        let (height, title) = (self.canvas.height, Escaped(&self.title));
        format!(
            "<svg{namespace} class=\"figure\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{title}\">\n\
             {head}<rect class=\"paper\" width=\"{WIDTH}\" height=\"{height}\"/>\n{}</svg>\n",
            self.canvas.markup()
        )
    }
}
